import type { Frame } from '../capfile/frame.ts';
import type { Printer } from '../print/printer.ts';
import { calendarText } from '../print/time-column.ts';
import type { TimeStyle } from '../print/time-style.ts';

/** Times as nanoseconds since the trace's first frame. */
export class TraceClock {
  /** The time of the last frame that had one. */
  now = 0;
  private seconds = Number.NaN;
  private nanoseconds = 0;

  advance({ timed, seconds, nanoseconds }: Frame): void {
    if (!timed) return;
    if (Number.isNaN(this.seconds)) [this.seconds, this.nanoseconds] = [seconds, nanoseconds];
    this.now = 1e9 * (seconds - this.seconds) + (nanoseconds - this.nanoseconds);
  }

  /** The same statistic, with this clock advanced before it sees each frame. */
  before(statistic: Printer): Printer {
    return {
      ...statistic,
      start: (dissector, out) => {
        const { frame, end } = statistic.start(dissector, out);
        const timedFrame = (): void => {
          this.advance(dissector.packet.frame);
          frame();
        };
        return { frame: timedFrame, end };
      },
    };
  }

  /** The whole second of such a time, in one of the absolute forms of `-t`. */
  absolute(time: number, { form }: TimeStyle): string {
    return calendarText(form, this.seconds + Math.floor((this.nanoseconds + time) / 1e9));
  }
}

export const isAbsolute = ({ form }: TimeStyle): boolean => /^[au]/.test(form);
