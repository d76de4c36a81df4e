// The kernel's termios structs (asm/termbits.h), which are not the C library's.

import { CONTROL_FLAGS, CSIZE, INPUT_FLAGS, LOCAL_FLAGS, OUTPUT_FLAGS } from '../../../../linux/termios-flags.ts';
import { bytes, type Constants, flags, type Integer, type Struct, struct, u8, u32 } from '../../structs/types.ts';

const capitals = (constants: Constants): Constants =>
  Object.fromEntries(Object.entries(constants).map(([name, value]) => [name.toUpperCase(), value]));

const SLOW_RATES = [0, 50, 75, 110, 134, 150, 200, 300, 600, 1200, 1800, 2400, 4800, 9600, 19200, 38400];
const FAST_RATES = [
  57600, 115200, 230400, 460800, 500000, 576000, 921600, 1e6, 1152000, 1.5e6, 2e6, 2.5e6, 3e6, 3.5e6, 4e6,
];
const BOTHER = 0x1000;

export function termiosStructs(): Record<'termios' | 'termios2' | 'termio', Struct> {
  const rates: Constants = Object.fromEntries([
    ...SLOW_RATES.map((rate, index) => [`B${rate}`, index]),
    ['BOTHER', BOTHER],
    ...FAST_RATES.map((rate, index) => [`B${rate}`, BOTHER + 1 + index]),
  ]);

  const iflag = flags(u32, capitals(INPUT_FLAGS));
  const oflag = flags(u32, capitals(OUTPUT_FLAGS));
  const cflag = flags(u32, capitals(CONTROL_FLAGS), {
    cbaud: { mask: 0x100f, names: rates },
    csize: { mask: CSIZE, names: { CS5: 0, CS6: 0x10, CS7: 0x20, CS8: 0x30 } },
  });
  const lflag = flags(u32, capitals(LOCAL_FLAGS));

  const modes = { c_iflag: iflag, c_oflag: oflag, c_cflag: cflag, c_lflag: lflag, c_line: u8, c_cc: bytes(19) };
  /** Both have the fields of a termios, so that one filter finds a setting whichever call made it. */
  const options = { prefix: 'termios', brief: ['c_iflag', 'c_oflag', 'c_cflag', 'c_lflag', 'c_ospeed'] };

  const termios = struct('termios', modes, options);
  const termios2 = struct('termios2', { ...modes, c_ispeed: u32, c_ospeed: u32 }, options);

  const short = (type: Integer): Integer => ({ ...type, size: 2 });
  const termio = struct(
    'termio',
    {
      c_iflag: short(iflag),
      c_oflag: short(oflag),
      c_cflag: short(cflag),
      c_lflag: short(lflag),
      c_line: u8,
      c_cc: bytes(8),
    },
    { brief: options.brief },
  );
  return { termios, termios2, termio };
}
