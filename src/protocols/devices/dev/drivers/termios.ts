// The kernel's termios structs (asm/termbits.h), which are not the C library's.
import {
  BOTHER,
  CBAUD,
  CONTROL_FLAGS,
  CSIZE,
  INPUT_FLAGS,
  LOCAL_FLAGS,
  OUTPUT_FLAGS,
  STANDARD_SPEEDS,
  speedCode,
} from '../../../../linux/termios-flags.ts';
import { bytes, type Constants, flags, type Integer, type Struct, struct, u8, u32 } from '../../structs/types.ts';

const capitals = (constants: Constants): Constants =>
  Object.fromEntries(Object.entries(constants).map(([name, value]) => [name.toUpperCase(), value]));

export function termiosStructs(): Record<'termios' | 'termios2' | 'termio', Struct> {
  const rates: Constants = {
    ...Object.fromEntries(STANDARD_SPEEDS.map((rate) => [`B${rate}`, speedCode(rate)])),
    BOTHER,
  };

  const iflag = flags(u32, capitals(INPUT_FLAGS));
  const oflag = flags(u32, capitals(OUTPUT_FLAGS));
  const cflag = flags(u32, capitals(CONTROL_FLAGS), {
    cbaud: { mask: CBAUD, names: rates },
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
