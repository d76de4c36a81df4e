import { tellCaller } from '../support/caller.ts';
import { printable } from '../support/printable.ts';
import type { Monitor } from './run.ts';
import type { Tally } from './tally.ts';

/** For a capture that the library has started. Its stderr is left to the command. */
export class CallerMonitor implements Monitor {
  note(): void {}

  warn(text: string): void {
    tellCaller({ kind: 'warning', text: printable(text) });
  }

  tell(text: string): void {
    tellCaller({ kind: 'urgent', text: printable(text) });
  }

  offered(text: string): void {
    tellCaller({ kind: 'port', text });
  }

  /** A source has begun when its `run` first waits, which is later in this turn. */
  started(): void {
    queueMicrotask(() => tellCaller({ kind: 'running' }));
  }

  ended(tally: Tally): void {
    if (tally.dropped > 0) this.warn(tally.summary);
  }
}
