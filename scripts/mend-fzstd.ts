// Mends two faults of fzstd 0.1.1 as it is bundled. Only `zstd --long` has a window large enough to show them.
import { readFileSync } from 'node:fs';
import type { Plugin } from 'esbuild';

const MENDS: readonly (readonly [fault: string, mended: string])[] = [
  // An offset of 64 MiB or more can reach into a fifth byte.
  [
    '(dat[cbt + 3] << 24)) >>> (spos & 7)) & (ofp - 1)',
    '(dat[cbt + 3] << 24)) >>> (spos & 7) | dat[cbt + 4] << 24 << 8 - (spos & 7)) & (ofp - 1)',
  ],
  // It moves the whole window, `w`, after every block. Here `w` has room to spare, and `e` is how much of it is in use.
  ['cpw(this.s.w, 0, blk.length);', ''],
  [
    'this.s.w.set(blk, this.s.w.length - blk.length);',
    `var st = this.s;
    if (st.size === undefined) st.size = st.e, st.w = new u8(st.e + Math.max(st.e >> 4, 2 * st.m)), st.e = 0;
    if (st.e + blk.length > st.w.length) cpw(st.w, 0, Math.max(0, st.e - st.size), st.e), st.e = Math.min(st.e, st.size);
    st.w.set(blk, st.e);
    st.e += blk.length;`,
  ],
];

export const mendFzstd: Plugin = {
  name: 'mend-fzstd',
  setup(build) {
    build.onLoad({ filter: /node_modules[\\/]fzstd[\\/]/ }, ({ path }) => {
      let contents = readFileSync(path, 'utf8');
      for (const [fault, mended] of MENDS) {
        if (!contents.includes(fault)) throw new Error(`fzstd no longer has ${fault}; see if it still needs mending`);
        contents = contents.replace(fault, () => mended);
      }
      return { contents };
    });
  },
};
