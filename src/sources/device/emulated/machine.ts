// The emulated machine: its devices by path, and what a person can do to them.
import type { Devices, Model, World } from './model.ts';
import { BlockDevice } from './models/block.ts';
import { virtualConsole } from './models/console.ts';
import { cpuid } from './models/cpuid.ts';
import { ideDisk, raidVolume, scsiDisk } from './models/disks.ts';
import { dsp56k } from './models/dsp56k.ts';
import { Fifo } from './models/fifo.ts';
import { Floppy } from './models/floppy.ts';
import { Loop } from './models/loop.ts';
import { full, Initrd, mem, nothing, random, zero } from './models/memory.ts';
import { Printer } from './models/printer.ts';
import { Tape } from './models/tape.ts';
import { wavelan } from './models/wavelan.ts';

const RAM_DISK_BYTES = 4 << 20;

export class Machine {
  readonly tape: Tape;
  readonly floppy: Floppy;
  readonly printer: Printer;
  readonly devices: ReadonlyMap<string, Model>;
  /** The wireless cards, which are reached through a socket. */
  readonly cards: ReadonlyMap<string, Model>;

  constructor(world: World) {
    this.tape = new Tape(world);
    this.floppy = new Floppy(world);
    this.printer = new Printer(world);
    const loop = new Loop(world);
    const pool = random(world);
    const screen = virtualConsole();
    this.devices = new Map(
      Object.entries({
        '/dev/null': nothing,
        '/dev/zero': zero,
        '/dev/full': full,
        '/dev/mem': mem(),
        '/dev/random': pool,
        '/dev/urandom': pool,
        '/dev/cpu/0/cpuid': cpuid,
        '/dev/st0': this.tape,
        '/dev/nst0': this.tape,
        '/dev/sda': scsiDisk(world),
        '/dev/hda': ideDisk(world),
        '/dev/cciss/c0d0': raidVolume(world),
        '/dev/fd0': this.floppy,
        '/dev/ram0': new BlockDevice(world, { major: 1, minor: 0, size: RAM_DISK_BYTES }),
        '/dev/initrd': new Initrd(world),
        '/dev/loop-control': loop.controller,
        '/dev/loop0': loop,
        '/dev/lp0': this.printer,
        '/dev/tty0': screen,
        '/dev/tty1': screen,
        '/dev/dsp56k': dsp56k(world),
        '/run/jobs': new Fifo(),
      } satisfies Record<string, Model>),
    );
    this.cards = new Map([['eth1', wavelan(world)]]);
  }
}

/** A real program uses this machine's own. */
const HARMLESS = ['/dev/null', '/dev/zero', '/dev/full', '/dev/random', '/dev/urandom', '/run/jobs'];

/** The devices that a real program gets. None of them waits for an operator. */
export function machineForPrograms(world: World): Devices {
  const machine = new Machine(world);
  machine.printer.load(Number.POSITIVE_INFINITY);
  const devices = new Map([...machine.devices].filter(([path]) => !HARMLESS.includes(path)));
  const screen = devices.get('/dev/tty0') as Model;
  for (let number = 2; number <= 12; number++) devices.set(`/dev/tty${number}`, screen);
  devices.set('/dev/console', { ...screen, node: () => ({ type: 'char', major: 5, minor: 1 }) });
  devices.set('/dev/tape', machine.tape);
  return { devices, cards: machine.cards };
}

/** By the words after `operator`. Only `paper` takes a number. */
export const DEEDS: Readonly<Record<string, (machine: Machine, count: number) => void>> = {
  paper: ({ printer }, sheets) => printer.load(sheets),
  'eject floppy': ({ floppy }) => floppy.change('none'),
  'insert floppy': ({ floppy }) => floppy.change('writable'),
  'protect floppy': ({ floppy }) => floppy.change('protected'),
  'eject tape': ({ tape }) => tape.change('none'),
  'insert tape': ({ tape }) => tape.change('writable'),
  'protect tape': ({ tape }) => tape.change('protected'),
};
