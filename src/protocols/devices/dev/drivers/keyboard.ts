// The console's keyboard, lights and bell: ioctl_console(2) and linux/kd.h.
import {
  flags,
  hex,
  type Integer,
  i32,
  list,
  loose,
  oneOf,
  padding,
  type Struct,
  struct,
  text,
  u8,
  u16,
  u32,
  within,
} from '../../structs/types.ts';
import { byValue, gives, type Ioctls, takes, updates } from '../driver.ts';

export const KEYBOARD_MODES = { K_RAW: 0, K_XLATE: 1, K_MEDIUMRAW: 2, K_UNICODE: 3, K_OFF: 4 } as const;
export const META_MODES = { K_METABIT: 3, K_ESCPREFIX: 4 } as const;

const kd = (name: string, type: Integer): Struct => loose('kd', { [name]: type });
/** The table of accents, with characters of this type. */
function accents(table: string, name: string, character: Integer): Struct {
  const accent = struct(name, { diacr: character, base: character, result: character });
  return struct(table, { kb_cnt: u32, [name]: within(list(accent, 256), list(accent, 'kb_cnt')) });
}

export function keyboardIoctls(): Ioctls {
  const leds = kd('leds', flags(u8, { LED_SCR: 1, LED_NUM: 2, LED_CAP: 4 }));
  const locks = kd('locks', flags(u8, { K_SCROLLLOCK: 1, K_NUMLOCK: 2, K_CAPSLOCK: 4 }, { default: { mask: 0x70 } }));
  const mode = kd('keyboard_mode', oneOf(i32, KEYBOARD_MODES));
  const meta = kd('meta', oneOf(i32, META_MODES));

  const entry = struct('kbentry', {
    kb_table: oneOf(u8, { K_NORMTAB: 0, K_SHIFTTAB: 1, K_ALTTAB: 2, K_ALTSHIFTTAB: 3 }),
    kb_index: u8,
    kb_value: hex(u16),
  });
  const stringEntry = struct('kbsentry', { kb_func: u8, kb_string: text(512) });
  const keycode = struct('kbkeycode', { scancode: u32, keycode: u32 });
  const repeat = struct('kbd_repeat', { delay: i32, period: i32 });

  const byteAccents = accents('kbdiacrs', 'kbdiacr', hex(u8));
  const unicodeAccents = accents('kbdiacrsuc', 'kbdiacruc', hex(u32));

  return {
    KIOCSOUND: byValue(0x4b2f, kd('period', u32)),
    KDMKTONE: byValue(
      0x4b30,
      kd('tone', flags(u32, {}, { period: { mask: 0xffff }, milliseconds: { mask: 0xffff_0000 } })),
    ),
    KDGETLED: gives(0x4b31, leds),
    KDSETLED: byValue(0x4b32, leds),
    KDGKBTYPE: gives(0x4b33, kd('keyboard_type', oneOf(u8, { KB_84: 1, KB_101: 2, KB_OTHER: 3 }))),
    KDGKBMODE: gives(0x4b44, mode),
    KDSKBMODE: byValue(0x4b45, mode),
    KDGKBENT: updates(0x4b46, entry),
    KDSKBENT: takes(0x4b47, entry),
    KDGKBSENT: {
      request: 0x4b48,
      takes: struct('kbsentry', { kb_func: u8, kb_string: padding(text(512)) }),
      gives: stringEntry,
    },
    KDSKBSENT: takes(0x4b49, stringEntry),
    KDGKBDIACR: gives(0x4b4a, byteAccents),
    KDSKBDIACR: takes(0x4b4b, byteAccents),
    KDGETKEYCODE: updates(0x4b4c, keycode),
    KDSETKEYCODE: takes(0x4b4d, keycode),
    KDSIGACCEPT: byValue(0x4b4e, kd('signal', i32)),
    KDKBDREP: updates(0x4b52, repeat),
    KDGKBMETA: gives(0x4b62, meta),
    KDSKBMETA: byValue(0x4b63, meta),
    KDGKBLED: gives(0x4b64, locks),
    KDSKBLED: byValue(0x4b65, locks),
    KDGKBDIACRUC: gives(0x4bfa, unicodeAccents),
    KDSKBDIACRUC: takes(0x4bfb, unicodeAccents),
  };
}
