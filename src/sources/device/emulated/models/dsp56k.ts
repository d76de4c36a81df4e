// dsp56k(4). Whatever is uploaded, the processor gives back each word that it gets, halved.
import { DSP_WORD_BYTES } from '../../../../protocols/devices/dev/drivers/dsp56k.ts';
import { fail, type Handler, type Model, numbered, type World } from '../model.ts';

const MAX_PROGRAM_WORDS = 0x10000;
const MAX_HOST_COMMAND = 31;
/** The two host flags that the host may write. */
const HOST_FLAGS = 3;
const TIMEOUT_MS = 100;

export function dsp56k(world: World): Model {
  const sizes = { tx: 4, rx: 4 };
  let words: number[] | undefined;
  let flags = 0;
  let isOpen = false;
  const setSize =
    (way: keyof typeof sizes): Handler =>
    (_, size) => {
      sizes[way] = size >= 1 && size <= 4 ? size : fail('EINVAL');
    };
  const timeOut = (): never => {
    world.spend(TIMEOUT_MS);
    return fail('EIO');
  };
  return {
    node: numbered('char', 55, 0),
    refusal: 'EINVAL',
    open() {
      if (isOpen) fail('EBUSY');
      isOpen = true;
    },
    close() {
      isOpen = false;
    },
    write(_, data) {
      if (!words) return timeOut();
      const bytes = Buffer.from(data);
      const length = data.length - (data.length % sizes.tx);
      for (let at = 0; at < length; at += sizes.tx)
        words.push((bytes.readUIntBE(at, sizes.tx) % 2 ** (8 * DSP_WORD_BYTES)) >> 1);
      return length;
    },
    read(_, size) {
      if (!words?.length) return timeOut();
      const taken = words.splice(0, Math.floor(size / sizes.rx));
      const bytes = Buffer.alloc(taken.length * sizes.rx);
      for (const [at, word] of taken.entries()) bytes.writeUIntBE(word % 2 ** (8 * sizes.rx), at * sizes.rx, sizes.rx);
      return bytes;
    },
    ioctls: {
      DSP56K_UPLOAD: (_, length) => {
        if (length <= 0 || length > MAX_PROGRAM_WORDS) fail('EINVAL');
        world.spend(20);
        words = [];
      },
      DSP56K_SET_TX_WSIZE: setSize('tx'),
      DSP56K_SET_RX_WSIZE: setSize('rx'),
      DSP56K_HOST_FLAGS: ({ dir, out }) => {
        const written = Number(dir) & HOST_FLAGS;
        flags = (flags & ~written) | (Number(out) & written);
        return { status: flags };
      },
      DSP56K_HOST_CMD: (_, command) => (command < 0 || command > MAX_HOST_COMMAND ? fail('EINVAL') : 0),
    },
  };
}
