// Virtual consoles: ioctl_console(2), linux/vt.h and tiocl.h.
import { TtyIoctl } from '../../../../linux/tty-ioctls.ts';
import {
  flags,
  hex,
  i16,
  i32,
  list,
  loose,
  oneOf,
  padding,
  struct,
  type Type,
  u8,
  u16,
  u32,
} from '../../structs/types.ts';
import {
  type Argument,
  byValue,
  type Driver,
  gives,
  type Ioctls,
  type IoctlTable,
  plain,
  takes,
  updates,
} from '../driver.ts';
import { displayIoctls } from './display.ts';
import { keyboardIoctls } from './keyboard.ts';

export const TIOCL = {
  TIOCL_SETSEL: 2,
  TIOCL_PASTESEL: 3,
  TIOCL_UNBLANKSCREEN: 4,
  TIOCL_SELLOADLUT: 5,
  TIOCL_GETSHIFTSTATE: 6,
  TIOCL_GETMOUSEREPORTING: 7,
  TIOCL_SETVESABLANK: 10,
  TIOCL_SETKMSGREDIRECT: 11,
  TIOCL_GETFGCONSOLE: 12,
  TIOCL_SCROLLCONSOLE: 13,
  TIOCL_BLANKSCREEN: 14,
  TIOCL_BLANKEDSCREEN: 15,
  TIOCL_GETKMSGREDIRECT: 17,
} as const;

function consoleIoctls(): Ioctls {
  const consoleNumber = loose('vt', { number: i32 });
  const mode = struct(
    'vt_mode',
    {
      mode: oneOf(u8, { VT_AUTO: 0, VT_PROCESS: 1, VT_ACKACQ: 2 }),
      waitv: u8,
      relsig: i16,
      acqsig: i16,
      frsig: i16,
    },
    { brief: ['mode', 'relsig', 'acqsig'] },
  );
  const state = struct(
    'vt_stat',
    { v_active: u16, v_signal: u16, v_state: hex(u16) },
    { brief: ['v_active', 'v_state'] },
  );
  const sizes = struct('vt_sizes', { v_rows: u16, v_cols: u16, v_scrollsize: u16 });
  const allSizes = struct('vt_consize', {
    v_rows: u16,
    v_cols: u16,
    v_vlin: u16,
    v_clin: u16,
    v_vcol: u16,
    v_ccol: u16,
  });
  const event = struct('vt_event', {
    event: flags(u32, { VT_EVENT_SWITCH: 1, VT_EVENT_BLANK: 2, VT_EVENT_UNBLANK: 4, VT_EVENT_RESIZE: 8 }),
    oldev: u32,
    newev: u32,
    pad: padding(list(u32, 4)),
  });

  const subcode = oneOf(u8, TIOCL);
  const justSubcode = loose('tioclinux', { subcode });
  const selection = struct('tiocl_selection', {
    xs: u16,
    ys: u16,
    xe: u16,
    ye: u16,
    sel_mode: oneOf(u16, {
      TIOCL_SELCHAR: 0,
      TIOCL_SELWORD: 1,
      TIOCL_SELLINE: 2,
      TIOCL_SELPOINTER: 3,
      TIOCL_SELCLEAR: 4,
    }),
  });

  const followedBy = (name: string, type: Type, isPacked = false): Argument => ({
    takes: loose('tioclinux', { subcode, [name]: type }, { isPacked, brief: [name] }),
  });
  /** The answer takes the subcode's place. */
  const answering = (name: string): Argument => ({ takes: justSubcode, gives: loose('tioclinux', { [name]: u8 }) });

  return {
    VT_OPENQRY: gives(0x5600, consoleNumber),
    VT_GETMODE: gives(0x5601, mode),
    VT_SETMODE: takes(0x5602, mode),
    VT_GETSTATE: gives(0x5603, state),
    VT_SENDSIG: plain(0x5604),
    VT_RELDISP: byValue(0x5605, loose('vt', { release: i32 })),
    VT_ACTIVATE: byValue(0x5606, consoleNumber),
    VT_WAITACTIVE: byValue(0x5607, consoleNumber),
    VT_DISALLOCATE: byValue(0x5608, consoleNumber),
    VT_RESIZE: takes(0x5609, sizes),
    VT_RESIZEX: takes(0x560a, allSizes),
    VT_LOCKSWITCH: plain(0x560b),
    VT_UNLOCKSWITCH: plain(0x560c),
    VT_GETHIFONTMASK: gives(0x560d, loose('vt', { hi_font_mask: hex(u16) })),
    VT_WAITEVENT: updates(0x560e, event),
    VT_SETACTIVATE: takes(0x560f, struct('vt_setactivate', { console: u32, mode })),
    TIOCLINUX: {
      ...takes(TtyIoctl.TIOCLINUX, justSubcode),
      subcommands: {
        names: TIOCL,
        code: (taken) => taken.subcode as number | undefined,
        arguments: {
          TIOCL_SETSEL: followedBy('selection', selection, true),
          TIOCL_SELLOADLUT: followedBy('lut', list(hex(u32), 8)),
          TIOCL_GETSHIFTSTATE: answering('shift_state'),
          TIOCL_GETMOUSEREPORTING: answering('report_mouse'),
          TIOCL_SETVESABLANK: followedBy('vesa_mode', u8),
          TIOCL_SETKMSGREDIRECT: followedBy('console', u8),
          TIOCL_SCROLLCONSOLE: followedBy('lines', i32),
          TIOCL_GETKMSGREDIRECT: answering('console'),
        },
      },
    },
  };
}

/** Programs try these on whichever terminal they have, to learn whether it is a console. */
export const ALL_CONSOLE_IOCTLS: readonly IoctlTable[] = [consoleIoctls, keyboardIoctls, displayIoctls];

export const consoles: readonly Driver[] = [
  {
    name: 'console',
    nodes: [
      ['char', 4, [0, 63]],
      ['char', 5, 1],
    ],
    ioctls: [],
    isTerminal: true,
  },
  { name: 'tty', nodes: [['char', 5, 0]], ioctls: [], isTerminal: true },
];
