// Tells a device's driver by its type and number, and an ioctl by its driver and number.
import { lazy } from '../../../support/lazy.ts';
import type { Layout } from '../structs/layout.ts';
import type { Struct } from '../structs/types.ts';
import { OP_ARGUMENTS } from './arguments.ts';
import {
  type Argument,
  type DeviceNode,
  type Driver,
  type Ioctl,
  type IoctlTable,
  type Numbers,
  requestNumber,
} from './driver.ts';
import { blockDevices, blockIoctls } from './drivers/block.ts';
import { cciss } from './drivers/cciss.ts';
import { ALL_CONSOLE_IOCTLS, consoles } from './drivers/console.ts';
import { cpuid } from './drivers/cpuid.ts';
import { dsp56k } from './drivers/dsp56k.ts';
import { fifo, fileIoctls } from './drivers/file.ts';
import { floppy } from './drivers/floppy.ts';
import { fuseDevice } from './drivers/fuse.ts';
import { i2c } from './drivers/i2c.ts';
import { loop } from './drivers/loop.ts';
import { printer } from './drivers/lp.ts';
import { memoryDevices } from './drivers/memory.ts';
import { hardwareRandom, random } from './drivers/random.ts';
import { scsiDevices, scsiIoctls } from './drivers/scsi.ts';
import { spi } from './drivers/spi.ts';
import { tape, tapeIoctls } from './drivers/tape.ts';
import { terminalIoctls, terminals } from './drivers/terminal.ts';
import { tun } from './drivers/tun.ts';
import { wavelan, wireless } from './drivers/wavelan.ts';
import { IOC } from './frame.ts';

/** Where two have a number, the first has it. */
export const DRIVERS: readonly Driver[] = [
  ...memoryDevices,
  random,
  hardwareRandom,
  fifo,
  cpuid,
  loop,
  ...blockDevices,
  ...scsiDevices,
  tape,
  floppy,
  cciss,
  printer,
  ...consoles,
  ...terminals,
  tun,
  fuseDevice,
  i2c,
  spi,
  dsp56k,
  wireless,
  wavelan,
];

/** Programs send these to any file, to learn what it is. */
const COMMON_IOCTLS: readonly IoctlTable[] = [
  fileIoctls,
  terminalIoctls,
  ...ALL_CONSOLE_IOCTLS,
  tapeIoctls,
  blockIoctls,
];

const includes = (numbers: Numbers | undefined, value: number): boolean =>
  numbers === undefined ||
  (typeof numbers === 'number' ? numbers === value : numbers[0] <= value && value <= numbers[1]);

/** What the kernel says of a number that it handed out when it started. */
export interface Registration {
  readonly name: string;
  readonly isTerminal?: boolean;
}

const unlisted = new Map<string, Driver>();

/** A device with no declared driver has the name that `registered` gives, and the ioctls of its class. */
export function driverOf(node: DeviceNode, registered?: (node: DeviceNode) => Registration | undefined): Driver {
  const declared = DRIVERS.find(({ nodes }) =>
    nodes.some(
      ([type, majors, minors]) => type === node.type && includes(majors, node.major) && includes(minors, node.minor),
    ),
  );
  if (declared) return declared;
  const { name = node.type, isTerminal }: Partial<Registration> = registered?.(node) ?? {};
  const key = `${node.type} ${name}`;
  const ioctls = node.type === 'block' ? [blockIoctls, scsiIoctls] : [];
  const driver = unlisted.get(key) ?? { name, nodes: [], ioctls, isTerminal };
  unlisted.set(key, driver);
  return driver;
}

export const driverNamed = (name: string): Driver | undefined => DRIVERS.find((driver) => driver.name === name);

/** Whether an ioctl on a socket is a wireless extension, and so a call to a device. */
export const isWirelessRequest = (request: number): boolean => request >>> 8 === 0x8b;

type NamedIoctl = readonly [name: string, ioctl: Ioctl];

const declaredTables = new Map<IoctlTable, NamedIoctl[]>();

function entriesOf(table: IoctlTable): NamedIoctl[] {
  const entries = declaredTables.get(table) ?? Object.entries(table());
  declaredTables.set(table, entries);
  return entries;
}

export const ioctlsOf = ({ ioctls }: Driver): NamedIoctl[] => [...ioctls, ...COMMON_IOCTLS].flatMap(entriesOf);

const byNumber = new WeakMap<Driver, Map<number, NamedIoctl>[]>();

export function findIoctl(driver: Driver, request: number, layout: Layout): NamedIoctl | undefined {
  const tables = byNumber.get(driver) ?? [];
  byNumber.set(driver, tables);
  tables[layout.id] ??= new Map(
    ioctlsOf(driver)
      .map((named) => [requestNumber(named[1].request, layout), named] as const)
      .reverse(),
  );
  const exact = tables[layout.id].get(request);
  if (exact) return exact;
  const unsized = tables[layout.id].get((request & ~(IOC.sizeMask << IOC.sizeShift)) >>> 0);
  const declared = unsized?.[1].request;
  return typeof declared === 'object' && declared.sized === 'any' ? unsized : undefined;
}

export const allIoctls = lazy(
  (): ReadonlyMap<string, Ioctl> =>
    new Map([...new Set(DRIVERS.flatMap(({ ioctls }) => ioctls)), ...COMMON_IOCTLS].flatMap(entriesOf)),
);

export function argumentOf(name: string, subcommand: string): Argument | undefined {
  const ioctl = allIoctls().get(name);
  const variants = ioctl?.subcommands?.arguments;
  return variants && Object.hasOwn(variants, subcommand) ? variants[subcommand] : ioctl;
}

/** Every struct that a frame's body can start with, or only a call's. */
export function rootStructs(withResults = true): Struct[] {
  const ioctls = [...allIoctls().values()].flatMap((ioctl) => [
    ioctl,
    ...Object.values(ioctl.subcommands?.arguments ?? {}),
  ]);
  return [
    ...Object.values(OP_ARGUMENTS),
    ...ioctls.flatMap(({ value, takes, gives }) => [value, takes, withResults ? gives : undefined]),
    ...(withResults ? DRIVERS.map(({ reads }) => reads) : []),
  ].filter((type) => type !== undefined);
}
