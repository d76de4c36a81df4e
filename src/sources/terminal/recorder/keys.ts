import { CONTROL_CHARACTERS, LOCAL_FLAGS, type Termios } from '../../../linux/termios-flags.ts';
import { USUAL_KEYS } from '../../../protocols/devices/tty/lines.ts';

/** Linux's numbers, on whatever system an emulation runs. */
export const Signal = { interrupt: 2, quit: 3, suspend: 20 } as const;

/** Whether a byte is one of the special characters. 0 disables one, so NUL is none of them. */
export function isSpecial({ cc }: Termios, name: keyof typeof CONTROL_CHARACTERS, byte: number): boolean {
  return byte !== 0 && cc[CONTROL_CHARACTERS[name]] === byte;
}

/** The signal that typing a byte raises, if any. */
export function signalOfKey(termios: Termios, byte: number): number | undefined {
  if (!(termios.lflag & LOCAL_FLAGS.isig)) return undefined;
  if (isSpecial(termios, 'intr', byte)) return Signal.interrupt;
  if (isSpecial(termios, 'quit', byte)) return Signal.quit;
  return isSpecial(termios, 'susp', byte) ? Signal.suspend : undefined;
}

/** Whether typing a byte makes the next one ordinary (LNEXT). */
export function quotesNext(termios: Termios, byte: number): boolean {
  const needed = LOCAL_FLAGS.icanon | LOCAL_FLAGS.iexten;
  return (termios.lflag & needed) === needed && isSpecial(termios, 'lnext', byte);
}

/** The keys that edit a line under these settings, in the order of `EDITS`. */
export function editingKeys(termios: Termios | undefined, isProgramSide = false): readonly number[] {
  if (!termios || !(termios.lflag & LOCAL_FLAGS.icanon)) return USUAL_KEYS;
  // The line discipline has done the editing before a program reads.
  if (isProgramSide) return [];
  const key = (name: keyof typeof CONTROL_CHARACTERS, flag: number = LOCAL_FLAGS.icanon): number =>
    termios.lflag & flag ? termios.cc[CONTROL_CHARACTERS[name]] : 0;
  return [key('erase'), 0, key('werase', LOCAL_FLAGS.iexten), 0, key('kill'), key('intr', LOCAL_FLAGS.isig)];
}
