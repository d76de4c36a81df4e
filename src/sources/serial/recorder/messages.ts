// The protocols whose messages the framing knows, so that each gets a frame that starts and ends with it.
import type { BoundaryName } from '../../../protocols/devices/serial/frame.ts';
import { FEW_STRAYS, type Found, findMessage } from '../../../protocols/modbus/message-ends.ts';
import { Turns } from '../../../protocols/modbus/turns.ts';
import { findSentence } from '../../../protocols/nmea/sentence-ends.ts';

/** One serves both directions of a line. */
export interface Messages {
  readonly boundary: BoundaryName;
  /** Whether the line is known to carry them. */
  readonly isCarried: boolean;
  /** Takes the first message from `from` on. */
  find(bytes: Uint8Array, from: number, isFinal: boolean): Found | undefined;
}

/** After so many, the line has gone over to something else, such as a firmware image. */
const MOST_STRAYS = 8192;

class ModbusMessages implements Messages {
  readonly boundary = 'crc';
  private readonly turns = new Turns();

  /** The bytes that have been searched since the last message. */
  private strays = Number.POSITIVE_INFINITY;

  constructor(private readonly isNamed: boolean) {}

  get isCarried(): boolean {
    return this.isNamed || this.strays < MOST_STRAYS;
  }

  find(bytes: Uint8Array, from: number, isFinal: boolean): Found | undefined {
    // A search of all the bytes of another protocol would find a message now and then.
    const lastStart = this.isCarried ? undefined : FEW_STRAYS;
    const found = findMessage(bytes, from, bytes.length, { isFinal, request: this.turns.request, lastStart });
    this.strays += (found?.start ?? bytes.length) - from;
    if (found?.end === undefined) return found;
    this.strays = 0;
    this.turns.take(bytes.subarray(found.start, found.end), 0, true);
    return found;
  }
}

const SENTENCES: Messages = {
  boundary: 'delimiter',
  isCarried: true,
  find: (bytes, from, isFinal) => findSentence(bytes, from, bytes.length, isFinal),
};

/** Modbus RTU is known by its CRC, also where nobody has named it. */
export function messagesOf(decodeAs: string | undefined): Messages {
  return decodeAs === 'nmea0183' ? SENTENCES : new ModbusMessages(decodeAs === 'mbrtu');
}
