import { readField } from '../protocols/kit/catalogue.ts';
import type { Dissector } from '../protocols/kit/dissector.ts';
import { printable } from '../support/printable.ts';
import { secondsText } from '../support/seconds.ts';
import { requireField } from './cells.ts';
import type { Printer } from './printer.ts';

// The least widths of tshark's columns.
const NUMBER_WIDTH = 5;
const TIME_WIDTH = 10;
const ADDRESS_WIDTH = 12;
const TIME_DECIMALS = 6;

/** One line a frame: its number, seconds since the first frame, addresses, protocol, length and summary. */
export function summaryPrinter(): Printer {
  const relativeTime = requireField('frame.time_relative');
  const line = (dissector: Dissector): string => {
    const { source, destination, protocol, info } = dissector.describe();
    const { number, length } = dissector.packet.frame;
    const [time] = readField(relativeTime, dissector.packet);
    const seconds = time === undefined ? '' : secondsText(time as bigint, TIME_DECIMALS);
    const route =
      source || destination ? ` ${source.padStart(ADDRESS_WIDTH)} → ${destination.padEnd(ADDRESS_WIDTH)}` : '';
    const text = `${String(number).padStart(NUMBER_WIDTH)} ${seconds.padStart(TIME_WIDTH)}${route} ${protocol} ${length} ${info}`;
    return `${printable(text)}\n`;
  };
  return { needs: { fields: [relativeTime], describes: true }, begin: () => '', frame: line, end: () => '' };
}
