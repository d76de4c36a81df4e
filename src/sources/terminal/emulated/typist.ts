import { CONTROL_CHARACTERS, INPUT_FLAGS, LOCAL_FLAGS } from '../../../linux/termios-flags.ts';
import type { Random } from '../../../support/random.ts';
import type { Host } from './host.ts';
import { type Actions, keyBytes } from './keyboard.ts';

const KEY_ROWS = ['qwertyuiop', 'asdfghjkl', 'zxcvbnm'];
const TYPO_RATE = 0.04;

/** A person at the keyboard, who knows how the terminal is set. */
export class Typist {
  constructor(
    readonly host: Host,
    readonly random: Random,
  ) {}

  /** Most gaps between keys are short, and a few are long. */
  *send(bytes: string | Uint8Array): Actions {
    const spread = this.random.real();
    yield { waitMs: 45 + 70 * this.random.real() + 260 * spread * spread * spread };
    yield { send: Buffer.from(bytes) };
  }

  *type(text: string): Actions {
    for (const character of text) yield* this.send(character);
  }

  *press(...names: string[]): Actions {
    for (const name of names) yield* this.send(keyBytes(name) ?? name);
  }

  /** Presses the key that has this job now, if one has. */
  *special(name: keyof typeof CONTROL_CHARACTERS): Actions {
    const byte = this.host.termios.cc[CONTROL_CHARACTERS[name]];
    if (byte !== 0) yield* this.send(Uint8Array.of(byte));
  }

  /** Whether the line discipline will act on an editing key. */
  canEdit(name: 'erase' | 'kill' | 'werase'): boolean {
    const { lflag, cc } = this.host.termios;
    const needed = LOCAL_FLAGS.icanon | (name === 'werase' ? LOCAL_FLAGS.iexten : 0);
    return (lflag & needed) === needed && cc[CONTROL_CHARACTERS[name]] !== 0;
  }

  *pause(lowMs: number, highMs: number): Actions {
    yield { waitMs: this.random.real(lowMs, highMs) };
  }

  /** Hits a neighbouring key now and then, types on a little, notices, and erases. */
  *typeWithSlips(text: string, rate = TYPO_RATE): Actions {
    const characters = [...text];
    for (const [index, character] of characters.entries()) {
      const row = KEY_ROWS.find((keys) => keys.includes(character));
      if (row && this.canEdit('erase') && this.random.chance(rate)) {
        const at = row.indexOf(character);
        const neighbour = row[at + this.random.pick([-1, 1])] ?? row[at === 0 ? 1 : at - 1];
        const wrong = [neighbour, ...characters.slice(index + 1, index + this.random.integer(1, 3))];
        yield* this.type(wrong.join(''));
        yield* this.pause(150, 450);
        for (const _ of wrong) yield* this.special('erase');
      }
      yield* this.send(character);
    }
  }

  /** Where Enter would end no line, ^J does. */
  *enter(): Actions {
    const { iflag, lflag } = this.host.termios;
    const isMapped = (iflag & (INPUT_FLAGS.icrnl | INPUT_FLAGS.igncr)) === INPUT_FLAGS.icrnl;
    yield* this.send(isMapped || !(lflag & LOCAL_FLAGS.icanon || iflag & INPUT_FLAGS.igncr) ? '\r' : '\n');
  }

  /** Types a command, and does not wait for it. */
  *start(command: string): Actions {
    yield* this.typeWithSlips(command);
    yield* this.enter();
  }

  /** Waits for the program, and reads what it has written. */
  *look(): Actions {
    yield 'watch';
    yield* this.pause(300, 1000);
  }

  *run(command: string): Actions {
    yield* this.start(command);
    yield* this.look();
  }
}
