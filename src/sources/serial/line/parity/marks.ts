// A pty drops parity and forces eight bits. Debian's tcsetattr(3) then fails with EINVAL, unless the call changed
// something else. So the link is kept apart from what programs ask for, in flags that mean nothing on a pty.

import { flagChanger, setLocal } from '../../../../linux/termios.ts';
import { CONTROL_FLAGS, INPUT_FLAGS } from '../../../../linux/termios-flags.ts';
import { attempt } from '../../../../support/errors.ts';

const [IFLAG, CFLAG] = [0, 2];
const { clocal, hupcl } = CONTROL_FLAGS;

/** The words that the threads which mark one pty share. */
export const Shared = { marks: 0, markedFlags: 1, stop: 2 } as const;

export const sharedWords = (): Int32Array => new Int32Array(new SharedArrayBuffer(4 * Object.keys(Shared).length));

const digest = (flags: Uint32Array): number => (flags[IFLAG] << 16) ^ (flags[CFLAG] & ~clocal);

/** Gives a function that marks a pty: `always`, or `when-undone` by a program that has set CLOCAL again. */
export function marker(fd: number, shared: Int32Array, when: 'always' | 'when-undone'): () => void {
  let [marks, markedFlags] = [0, 0];
  const mark = flagChanger(fd, (flags) => {
    if (when === 'when-undone' && !(flags[CFLAG] & clocal)) return false;
    // What was read is out of date if another thread has marked since.
    if (Atomics.compareExchange(shared, Shared.marks, marks, marks + 1) !== marks) return false;
    // After a real change CLOCAL alone will do. That is one step, which cannot undo the program's next change.
    if (when === 'when-undone' && (digest(flags) ^ markedFlags) & ~hupcl) {
      Atomics.store(shared, Shared.markedFlags, digest(flags));
      setLocal(fd, false);
      return false;
    }
    // A mark can land between tcsetattr's change and its check, so each differs from the one before.
    flags[CFLAG] = (flags[CFLAG] & ~(clocal | hupcl)) | (~markedFlags & hupcl);
    if (when === 'always') flags[IFLAG] |= INPUT_FLAGS.ignbrk;
    Atomics.store(shared, Shared.markedFlags, digest(flags));
    return true;
  });
  return () => {
    marks = Atomics.load(shared, Shared.marks);
    markedFlags = Atomics.load(shared, Shared.markedFlags);
    // A program may have given the pty a line discipline without termios.
    if (Atomics.load(shared, Shared.stop) === 0) attempt(mark);
  };
}
