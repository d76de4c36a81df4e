/** A parity's index here is its number in frames. */
export const PARITIES = ['none', 'odd', 'even', 'mark', 'space'] as const;

export type Parity = (typeof PARITIES)[number];

/** How characters are sent on an asynchronous line. */
export interface LineSettings {
  readonly baud: number;
  readonly dataBits: number;
  readonly parity: Parity;
  readonly stopBits: number;
  /** Hardware flow control. */
  readonly rtscts?: boolean;
  /** Software flow control: those of IXON, IXOFF and IXANY that are set. */
  readonly xonxoff?: number;
}

/** The nanoseconds that one character takes, with its start, parity and stop bits. */
export function characterTime({ baud, dataBits, parity, stopBits }: LineSettings): number {
  return ((1 + dataBits + Number(parity !== 'none') + stopBits) * 1e9) / baud;
}

/** "9600 8N1". */
export function describeLine({ baud, dataBits, parity, stopBits }: LineSettings): string {
  return `${baud} ${dataBits}${parity[0].toUpperCase()}${stopBits}`;
}

/** What `given` leaves undefined stays as it is. */
export function withSettings(line: LineSettings, given: Partial<LineSettings>): LineSettings {
  return { ...line, ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)) };
}
