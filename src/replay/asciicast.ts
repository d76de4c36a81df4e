import type { WindowSize } from '../linux/termios-flags.ts';
import type { Output } from '../output/output.ts';
import type { Opening, Viewer } from './viewer.ts';

/** JSON leaves DEL and the C1 controls as they are, and they could drive a terminal that the file is printed on. */
const toJson = (value: unknown): string =>
  JSON.stringify(value).replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);

/** Writes asciicast v2: a header line, then a line for each event. */
export class AsciicastWriter implements Viewer {
  constructor(
    { size, startTime, term }: Opening,
    private readonly out: Output,
  ) {
    const env = term ? { TERM: term } : undefined;
    this.line({ version: 2, width: size.cols, height: size.rows, timestamp: Math.floor(startTime), env });
  }

  output(text: string, time: number): Promise<void> | undefined {
    this.event(time, 'o', text);
    return this.out.congested ? this.out.drained() : undefined;
  }

  input(text: string, time: number): void {
    this.event(time, 'i', text);
  }

  resize({ rows, cols }: WindowSize, time: number): void {
    this.event(time, 'r', `${cols}x${rows}`);
  }

  close(): Promise<void> {
    return this.out.close();
  }

  private event(time: number, code: string, data: string): void {
    this.line([Number(time.toFixed(6)), code, data]);
  }

  private line(value: unknown): void {
    this.out.writeText(`${toJson(value)}\n`);
  }
}
