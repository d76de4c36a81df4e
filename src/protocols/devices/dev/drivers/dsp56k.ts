// dsp56k(4). Only m68k has its header, asm/dsp56k.h.
import { bytes, hex, i32, loose, pointer, u32 } from '../../structs/types.ts';
import { byValue, type Driver, type Ioctls, takes, updates } from '../driver.ts';

export const DSP_WORD_BYTES = 3;

function dsp56kIoctls(): Ioctls {
  const upload = loose('dsp56k_upload', { len: i32, bin: pointer(bytes(), ({ len }) => DSP_WORD_BYTES * Number(len)) });
  const hostFlags = loose('dsp56k_host_flags', { dir: hex(u32), out: hex(u32), status: hex(u32) });
  const wordSize = loose('dsp56k', { wsize: i32 });

  return {
    DSP56K_UPLOAD: takes(1, upload),
    DSP56K_SET_TX_WSIZE: byValue(2, wordSize),
    DSP56K_SET_RX_WSIZE: byValue(3, wordSize),
    DSP56K_HOST_FLAGS: updates(4, hostFlags),
    DSP56K_HOST_CMD: byValue(5, loose('dsp56k', { cmd: i32 })),
  };
}

export const dsp56k: Driver = {
  name: 'dsp56k',
  nodes: [['char', 55]],
  ioctls: [dsp56kIoctls],
};
