// Holds a program to the recording, and says where it departs from it.
import { counted, printable } from '../../../../support/printable.ts';
import { nearest } from '../../../../support/suggest.ts';
import { fail } from '../model.ts';
import type { Exchange } from './recording.ts';

const MAX_SHOWN = 10;

/** A request that --strict wants. */
interface Duty {
  readonly exchange: Exchange;
  readonly path: string;
  readonly text: string;
  /** The one that the same thread made before it. */
  readonly after: Duty | undefined;
}

export class Referee {
  /** For each device, the last first. */
  private readonly duties = new Map<object, Duty[]>();
  private readonly latest = new Map<number, Duty>();
  private readonly shown = new Set<string>();
  private unshown = 0;

  constructor(
    readonly isStrict: boolean,
    private readonly onMiss: (text: string) => void,
  ) {}

  /** Takes the recorded requests in their order. */
  want(device: object, path: string, exchange: Exchange, text: string): void {
    if (!this.isStrict) return;
    const duty = { exchange, path, text, after: this.latest.get(exchange.word('tid')) };
    this.latest.set(exchange.word('tid'), duty);
    const duties = this.duties.get(device) ?? [];
    this.duties.set(device, duties);
    duties.push(duty);
  }

  start(): void {
    for (const duties of this.duties.values()) duties.reverse();
  }

  /** Gives the next recorded exchange if `isSame`. Threads may overtake each other, but only on different devices. */
  next(device: object, path: string, text: string, isSame: (exchange: Exchange) => boolean): Exchange {
    const duties = this.duties.get(device) ?? [];
    let due = duties.at(-1);
    while (due?.after && !due.after.exchange.isUsed) due = due.after;
    if (due && due === duties.at(-1) && isSame(due.exchange)) {
      duties.pop();
      return due.exchange;
    }
    const wanted = due ? `next has ${due.text}${due.path === path ? '' : ` on ${due.path}`}` : 'has no more requests';
    return this.refuse(`${path}: --strict: the program asked ${text}, but the recording ${wanted}`);
  }

  /** Fails a call that the recording has no answer to. */
  miss(path: string, text: string, recorded: readonly string[]): never {
    return this.refuse(`${path}: no recorded answer to ${text}`, () => {
      const near = nearest(text, new Set(recorded), String);
      return near ? `; the nearest recorded request is ${near}` : '';
    });
  }

  refuse(text: string, more?: () => string): never {
    if (this.shown.size >= MAX_SHOWN) this.unshown += Number(!this.shown.has(text));
    else if (!this.shown.has(text)) {
      this.shown.add(text);
      this.say(text + (more?.() ?? ''));
    }
    return fail('EIO');
  }

  say(text: string): void {
    this.onMiss(printable(text));
  }

  finish(): void {
    if (this.unshown > 0) this.say(`the recording could not answer ${counted(this.unshown, 'more call')}`);
    for (const duties of this.duties.values()) {
      const first = duties.at(-1);
      if (first)
        this.say(
          `${first.path}: --strict: the program left out ${counted(duties.length, 'recorded request')}, from ${first.text} on`,
        );
    }
  }
}
