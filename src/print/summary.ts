import { printable } from '../support/printable.ts';
import { RecentMap } from '../support/recent-map.ts';
import { Phrase } from '../support/text-writer.ts';
import type { Printer } from './printer.ts';
import { timeColumn, timeFields } from './time-column.ts';
import { DEFAULT_TIME_STYLE } from './time-style.ts';

// The least widths of tshark's columns.
const NUMBER_WIDTH = 5;
const TIME_WIDTH = 10;
const ADDRESS_WIDTH = 12;
const TIME_DECIMALS = 6;
const [NEWLINE, SPACE] = [0x0a, 0x20];
const ARROW = new Phrase(' → ');

const protocolPhrases = new RecentMap<string, Phrase>(1024);

function protocolPhrase(name: string): Phrase {
  const known = protocolPhrases.get(name);
  if (known) return known;
  const phrase = new Phrase(`${printable(name)} `);
  protocolPhrases.set(name, phrase);
  return phrase;
}

/** One line a frame: its number, time, addresses, protocol, length and summary. */
export function summaryPrinter(time = DEFAULT_TIME_STYLE): Printer {
  return {
    needs: { fields: timeFields(time), describes: true },
    start(dissector, out) {
      const { packet } = dissector;
      const writeTime = timeColumn(time, TIME_DECIMALS, packet, out);
      const endColumn = (start: number, width: number): number => {
        out.padStart(start, width);
        out.byte(SPACE);
        return out.length;
      };
      let protocol = '';
      let phrase = protocolPhrase(protocol);
      const frame = (): void => {
        const columns = dissector.summarize();
        let start = out.length;
        out.uint(packet.frame.number);
        start = endColumn(start, NUMBER_WIDTH);
        writeTime();
        start = endColumn(start, TIME_WIDTH);
        if (columns.hasAddresses) {
          columns.writeSource(out);
          out.padStart(start, ADDRESS_WIDTH);
          out.phrase(ARROW);
          start = out.length;
          columns.writeDestination(out);
          out.padEnd(start, ADDRESS_WIDTH);
          out.byte(SPACE);
        }
        if (columns.protocol !== protocol) {
          protocol = columns.protocol;
          phrase = protocolPhrase(protocol);
        }
        out.labelled(phrase, packet.frame.length);
        out.byte(SPACE);
        columns.writeInfo(out);
        out.byte(NEWLINE);
      };
      return { frame };
    },
  };
}
