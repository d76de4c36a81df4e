// The emulated machine: its devices by path, and what a person can do to them.

import { statSync } from 'node:fs';
import { deviceNumber } from '../../../linux/device-number.ts';
import { type Devices, type Model, numbered, type World } from './model.ts';
import { BlockDevice } from './models/block.ts';
import { MAX_CONSOLES, virtualConsoles } from './models/console.ts';
import { cpuid } from './models/cpuid.ts';
import { ideDisk, raidVolume, scsiDisk } from './models/disks.ts';
import { dsp56k } from './models/dsp56k.ts';
import { Fifo } from './models/fifo.ts';
import { Floppy } from './models/floppy.ts';
import { Loop } from './models/loop.ts';
import { full, Initrd, mem, nothing, random, zero } from './models/memory.ts';
import { offerPartitions } from './models/partitions.ts';
import { Printer } from './models/printer.ts';
import { Tape } from './models/tape.ts';
import { wavelan } from './models/wavelan.ts';

const RAM_DISK_BYTES = 4 << 20;
/** In bytes. A script can reach the ends, and a real program has room for its work. */
const SIZES = { scripts: { disk: 8 << 20, tape: 16 << 20 }, programs: { disk: 1 << 30, tape: 1 << 30 } };

export class Machine {
  readonly tape: Tape;
  readonly floppy: Floppy;
  readonly printer: Printer;
  readonly disk: BlockDevice;
  readonly consoles = virtualConsoles();
  readonly devices: ReadonlyMap<string, Model>;
  /** The wireless cards, which are reached through a socket. */
  readonly cards: ReadonlyMap<string, Model>;

  constructor(world: World, sizes = SIZES.scripts, diskMinor = 0) {
    this.tape = new Tape(world, sizes.tape);
    this.disk = scsiDisk(world, sizes.disk, diskMinor);
    this.floppy = new Floppy(world);
    this.printer = new Printer(world);
    const loop = new Loop(world);
    const pool = random(world);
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
        '/dev/sda': this.disk,
        '/dev/hda': ideDisk(world, sizes.disk),
        '/dev/cciss/c0d0': raidVolume(world, sizes.disk),
        '/dev/fd0': this.floppy,
        '/dev/ram0': new BlockDevice(world, { major: 1, minor: 0, size: RAM_DISK_BYTES }),
        '/dev/initrd': new Initrd(world),
        '/dev/loop-control': loop.controller,
        '/dev/loop0': loop,
        '/dev/lp0': this.printer,
        '/dev/tty0': this.consoles(0),
        '/dev/tty1': this.consoles(1),
        '/dev/dsp56k': dsp56k(world),
        '/run/jobs': new Fifo(),
      } satisfies Record<string, Model>),
    );
    this.cards = new Map([['eth1', wavelan(world)]]);
  }
}

/** This machine's own are harmless, but for a loop device, whose model cannot stand for a program's real file. */
const FOR_SCRIPTS_ONLY = /^\/dev\/(null|zero|full|u?random|loop.*)$|^\/run\//;
const LAST_DISK_MINOR = 240;
const PARTITIONED = ['/dev/sda', '/dev/hda', '/dev/cciss/c0d0'];

/** The devices that a real program gets. None of them waits for an operator. Partitions come and go in the map. */
export function machineForPrograms(world: World): Devices {
  // mkfs and fsck refuse a device that has the number of the root file system, whatever its name.
  const isTaken = statSync('/').dev >> 4 === deviceNumber(8, 0) >> 4;
  const machine = new Machine(world, SIZES.programs, isTaken ? LAST_DISK_MINOR : 0);
  machine.printer.load(Number.POSITIVE_INFINITY);
  const devices = new Map([...machine.devices].filter(([path]) => !FOR_SCRIPTS_ONLY.test(path)));
  for (let number = 2; number <= MAX_CONSOLES; number++) devices.set(`/dev/tty${number}`, machine.consoles(number));
  devices.set('/dev/console', machine.consoles(0)).set('/dev/tape', machine.tape);
  for (const [minor, { ioctls }] of [machine.disk, machine.tape].entries()) {
    const passed = Object.entries(ioctls).filter(([name]) => /^(SG|SCSI)_/.test(name));
    devices.set(`/dev/sg${minor}`, { node: numbered('char', 21, minor), ioctls: Object.fromEntries(passed) });
  }
  for (const path of PARTITIONED) offerPartitions(devices.get(path) as BlockDevice, path, devices);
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
