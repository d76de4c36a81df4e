// How a driver and its ioctls are declared.
import { type Layout, sizeOf } from '../structs/layout.ts';
import type { Constants, Integer, Members, Struct, Type } from '../structs/types.ts';
import { type FileTypeName, IOC } from './frame.ts';

/** An ioctl's number, which may depend on the size of a type. */
export type Request = number | { readonly base: number; readonly sized: Type | 'any' };

const numbered = (direction: number, type: string | number, number: number): number =>
  ((direction << IOC.directionShift) | ((typeof type === 'string' ? type.charCodeAt(0) : type) << 8) | number) >>> 0;

const macro =
  (direction: number) =>
  (type: string | number, number: number, sized: Type | 'any'): Request => ({
    base: numbered(direction, type, number),
    sized,
  });

export const IO = (type: string | number, number: number): number => numbered(0, type, number);
export const IOR = macro(IOC.read);
export const IOW = macro(IOC.write);
export const IOWR = macro(IOC.read | IOC.write);

export function requestNumber(request: Request, layout: Layout): number {
  if (typeof request === 'number') return request;
  return request.base + (request.sized === 'any' ? 0 : sizeOf(request.sized, layout) << IOC.sizeShift);
}

/** What an argument of no fixed size is measured from. */
export interface Extent {
  readonly request: number;
  readonly layout: Layout;
  /** Reads the struct that lies so many of its kind after the argument's address. */
  peek(type: Struct, index?: number): Members;
}

/** What an ioctl takes. With none of the first three it ignores its argument. */
export interface Argument {
  /** The argument itself, as a struct of one integer. */
  readonly value?: Struct;
  /** What it points to at entry. */
  readonly takes?: Struct;
  /** What it points to after a success. */
  readonly gives?: Struct;
  /** In bytes, where the struct's size does not say. */
  length?(extent: Extent): number;
}

/** For an ioctl that does many jobs, and says which in its argument. */
interface Subcommands {
  /** Gives the job's number from what the ioctl takes. */
  code(taken: Members): number | undefined;
  readonly names: Constants;
  /** By name, for the jobs whose argument differs. */
  readonly arguments?: Readonly<Record<string, Argument>>;
}

export interface Ioctl extends Argument {
  readonly request: Request;
  readonly subcommands?: Subcommands;
}

/** By name. No two drivers may give one name to different ioctls, since frames identify an ioctl by it. */
export type Ioctls = Readonly<Record<string, Ioctl>>;

/** Declaring every struct takes milliseconds, which only the runs that meet a device should spend. */
export type IoctlTable = () => Ioctls;

export const plain = (request: Request): Ioctl => ({ request });
export const byValue = (request: Request, value: Struct): Ioctl => ({ request, value });
export const takes = (request: Request, type: Struct): Ioctl => ({ request, takes: type });
export const gives = (request: Request, type: Struct): Ioctl => ({ request, gives: type });
export const updates = (request: Request, type: Struct): Ioctl => ({ request, takes: type, gives: type });

/** The one integer of a struct that stands for a lone value. */
export function loneInteger({ c, members }: Struct): Integer | undefined {
  return c === false && members.length === 1 && members[0].type.kind === 'integer' ? members[0].type : undefined;
}

/** A pipe or socket has the number 0:0. */
export interface DeviceNode {
  readonly type: FileTypeName;
  readonly major: number;
  readonly minor: number;
}

/** A number, or the first and last of a range. */
export type Numbers = number | readonly [first: number, last: number];

export interface Driver {
  /** As `dev.driver` gives it. */
  readonly name: string;
  /** Its device numbers, from the kernel's devices.txt. */
  readonly nodes: readonly (readonly [type: FileTypeName, majors?: Numbers, minors?: Numbers])[];
  /** Where two have one number, the first has it. */
  readonly ioctls: readonly IoctlTable[];
  readonly isTerminal?: boolean;
  /** The calls whose data is masked by default. */
  readonly masks?: readonly ('read' | 'write')[];
  /** What a read gives, where that has a structure. */
  readonly reads?: Struct;
  /** What an offset means, where it does not count bytes. */
  place?(offset: bigint): string;
}
