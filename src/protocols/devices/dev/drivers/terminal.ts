// ioctl_tty(2), asm/ioctls.h and linux/serial.h.
import { TtyIoctl } from '../../../../linux/tty-ioctls.ts';
import {
  address,
  bytes,
  flags,
  hex,
  i32,
  list,
  loose,
  oneOf,
  padding,
  type Struct,
  struct,
  u8,
  u16,
  u32,
} from '../../structs/types.ts';
import { byValue, type Driver, gives, type Ioctls, plain, takes, updates } from '../driver.ts';
import { termiosStructs } from './termios.ts';

const tty = (name: string, type = i32): Struct => loose('terminal', { [name]: type });

export function terminalIoctls(): Ioctls {
  const { termio, termios, termios2 } = termiosStructs();
  const windowSize = struct('winsize', { ws_row: u16, ws_col: u16, ws_xpixel: u16, ws_ypixel: u16 });
  const modemLines = tty(
    'modem_lines',
    flags(u32, {
      TIOCM_LE: 1,
      TIOCM_DTR: 2,
      TIOCM_RTS: 4,
      TIOCM_ST: 8,
      TIOCM_SR: 0x10,
      TIOCM_CTS: 0x20,
      TIOCM_CAR: 0x40,
      TIOCM_RNG: 0x80,
      TIOCM_DSR: 0x100,
      TIOCM_OUT1: 0x2000,
      TIOCM_OUT2: 0x4000,
      TIOCM_LOOP: 0x8000,
    }),
  );
  const port = struct('serial_struct', {
    type: i32,
    line: i32,
    port: hex(u32),
    irq: i32,
    flags: hex(u32),
    xmit_fifo_size: i32,
    custom_divisor: i32,
    baud_base: i32,
    close_delay: u16,
    io_type: u8,
    reserved_char: padding(bytes(1)),
    hub6: i32,
    closing_wait: u16,
    closing_wait2: u16,
    iomem_base: address,
    iomem_reg_shift: u16,
    port_high: u32,
    iomap_base: address,
  });
  const counters = struct('serial_icounter_struct', {
    cts: i32,
    dsr: i32,
    rng: i32,
    dcd: i32,
    rx: i32,
    tx: i32,
    frame: i32,
    overrun: i32,
    parity: i32,
    brk: i32,
    buf_overrun: i32,
    reserved: padding(list(i32, 9)),
  });
  const rs485 = struct('serial_rs485', {
    flags: flags(u32, {
      SER_RS485_ENABLED: 1,
      SER_RS485_RTS_ON_SEND: 2,
      SER_RS485_RTS_AFTER_SEND: 4,
      SER_RS485_RX_DURING_TX: 0x10,
      SER_RS485_TERMINATE_BUS: 0x20,
    }),
    delay_rts_before_send: u32,
    delay_rts_after_send: u32,
    padding: padding(list(u32, 5)),
  });

  return {
    TCGETS: gives(TtyIoctl.TCGETS, termios),
    TCSETS: takes(TtyIoctl.TCSETS, termios),
    TCSETSW: takes(TtyIoctl.TCSETSW, termios),
    TCSETSF: takes(TtyIoctl.TCSETSF, termios),
    TCGETA: gives(TtyIoctl.TCGETA, termio),
    TCSETA: takes(TtyIoctl.TCSETA, termio),
    TCSETAW: takes(TtyIoctl.TCSETAW, termio),
    TCSETAF: takes(TtyIoctl.TCSETAF, termio),
    TCSBRK: byValue(TtyIoctl.TCSBRK, tty('drain_only')),
    TCXONC: byValue(TtyIoctl.TCXONC, tty('flow', oneOf(i32, { TCOOFF: 0, TCOON: 1, TCIOFF: 2, TCION: 3 }))),
    TCFLSH: byValue(TtyIoctl.TCFLSH, tty('queue', oneOf(i32, { TCIFLUSH: 0, TCOFLUSH: 1, TCIOFLUSH: 2 }))),
    TIOCEXCL: plain(TtyIoctl.TIOCEXCL),
    TIOCNXCL: plain(TtyIoctl.TIOCNXCL),
    TIOCSCTTY: byValue(TtyIoctl.TIOCSCTTY, tty('steal')),
    TIOCGPGRP: gives(TtyIoctl.TIOCGPGRP, tty('pgrp')),
    TIOCSPGRP: takes(TtyIoctl.TIOCSPGRP, tty('pgrp')),
    TIOCOUTQ: gives(TtyIoctl.TIOCOUTQ, tty('unsent')),
    TIOCSTI: takes(TtyIoctl.TIOCSTI, tty('character', hex(u8))),
    TIOCGWINSZ: gives(TtyIoctl.TIOCGWINSZ, windowSize),
    TIOCSWINSZ: takes(TtyIoctl.TIOCSWINSZ, windowSize),
    TIOCMGET: gives(TtyIoctl.TIOCMGET, modemLines),
    TIOCMBIS: takes(TtyIoctl.TIOCMBIS, modemLines),
    TIOCMBIC: takes(TtyIoctl.TIOCMBIC, modemLines),
    TIOCMSET: takes(TtyIoctl.TIOCMSET, modemLines),
    TIOCGSOFTCAR: gives(TtyIoctl.TIOCGSOFTCAR, tty('soft_carrier')),
    TIOCSSOFTCAR: takes(TtyIoctl.TIOCSSOFTCAR, tty('soft_carrier')),
    TIOCCONS: plain(TtyIoctl.TIOCCONS),
    TIOCGSERIAL: gives(TtyIoctl.TIOCGSERIAL, port),
    TIOCSSERIAL: takes(TtyIoctl.TIOCSSERIAL, port),
    TIOCPKT: takes(TtyIoctl.TIOCPKT, tty('packet_mode')),
    TIOCNOTTY: plain(TtyIoctl.TIOCNOTTY),
    TIOCSETD: takes(TtyIoctl.TIOCSETD, tty('discipline')),
    TIOCGETD: gives(TtyIoctl.TIOCGETD, tty('discipline')),
    TCSBRKP: byValue(TtyIoctl.TCSBRKP, tty('deciseconds')),
    TIOCSBRK: plain(TtyIoctl.TIOCSBRK),
    TIOCCBRK: plain(TtyIoctl.TIOCCBRK),
    TIOCGSID: gives(TtyIoctl.TIOCGSID, tty('session')),
    TCGETS2: gives(TtyIoctl.TCGETS2, termios2),
    TCSETS2: takes(TtyIoctl.TCSETS2, termios2),
    TCSETSW2: takes(TtyIoctl.TCSETSW2, termios2),
    TCSETSF2: takes(TtyIoctl.TCSETSF2, termios2),
    TIOCGRS485: gives(TtyIoctl.TIOCGRS485, rs485),
    TIOCSRS485: updates(TtyIoctl.TIOCSRS485, rs485),
    TIOCGPTN: gives(TtyIoctl.TIOCGPTN, tty('pty_number')),
    TIOCSPTLCK: takes(TtyIoctl.TIOCSPTLCK, tty('locked')),
    TIOCGDEV: gives(TtyIoctl.TIOCGDEV, tty('device', hex(u32))),
    TIOCSIG: byValue(TtyIoctl.TIOCSIG, tty('signal')),
    TIOCVHANGUP: plain(TtyIoctl.TIOCVHANGUP),
    TIOCGPKT: gives(TtyIoctl.TIOCGPKT, tty('packet_mode')),
    TIOCGPTLCK: gives(TtyIoctl.TIOCGPTLCK, tty('locked')),
    TIOCGEXCL: gives(TtyIoctl.TIOCGEXCL, tty('exclusive')),
    TIOCGPTPEER: byValue(TtyIoctl.TIOCGPTPEER, tty('peer_flags', hex(u32))),
    TIOCGLCKTRMIOS: gives(TtyIoctl.TIOCGLCKTRMIOS, termios),
    TIOCSLCKTRMIOS: takes(TtyIoctl.TIOCSLCKTRMIOS, termios),
    TIOCSERGETLSR: gives(TtyIoctl.TIOCSERGETLSR, tty('transmitter_empty')),
    TIOCMIWAIT: byValue(TtyIoctl.TIOCMIWAIT, modemLines),
    TIOCGICOUNT: gives(TtyIoctl.TIOCGICOUNT, counters),
  };
}

const terminal = (name: string, nodes: Driver['nodes']): Driver => ({ name, nodes, ioctls: [], isTerminal: true });

export const terminals: readonly Driver[] = [
  terminal('serial', [
    ['char', 4],
    ['char', 166],
    ['char', 188],
    ['char', 204],
  ]),
  terminal('pty', [
    ['char', 5, 2],
    ['char', [2, 3]],
    ['char', [128, 143]],
  ]),
  { name: 'vcs', nodes: [['char', 7]], ioctls: [] },
];
