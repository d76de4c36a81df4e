// Ioctls whose structs are not declared. All that is known of one is its number, and what the recording shows.
import { IOC, OFFSETS, requestSize } from '../../../../protocols/devices/dev/frame.ts';
import type { IoctlCall } from '../../../../protocols/devices/dev/ioctl-call.ts';
import { requestText } from '../../../../protocols/devices/dev/summary.ts';
import type { DevView } from '../../../../protocols/devices/dev/view.ts';
import { LAYOUTS, type Layout } from '../../../../protocols/devices/structs/layout.ts';
import type { Image } from '../../../../protocols/devices/structs/walk.ts';
import type { ProgramMemory } from '../model.ts';
import { dataText } from './known-ioctls.ts';
import type { Exchange } from './recording.ts';

const BOTH = IOC.read | IOC.write;
const NO_BYTES = Buffer.alloc(0);
/** Linux maps nothing below this. */
const LOWEST_ADDRESS = 0x1_0000n;

type Family = readonly [type: string, first: number, last: number];
/** These take the length of the program's buffer in their number, and return how much of it they filled. */
const OF_ANY_LENGTH: readonly Family[] = [
  // EVIOCGNAME to EVIOCGPROP, and EVIOCGKEY to EVIOCGBIT.
  ['E', 0x06, 0x09],
  ['E', 0x18, 0x3f],
  // HIDIOCGRAWNAME, HIDIOCGRAWPHYS and HIDIOCGRAWUNIQ; JSIOCGNAME; UI_GET_SYSNAME.
  ['H', 4, 5],
  ['H', 8, 8],
  ['j', 0x13, 0x13],
  ['U', 44, 44],
];
/** HIDIOCGFEATURE, HIDIOCGINPUT and HIDIOCGOUTPUT do too, and take only the report's number. */
const REPORTS: readonly Family[] = [7, 0x0a, 0x0c].map((number) => ['H', number, number]);

const directionOf = (request: number): number => (requestSize(request) > 0 ? request >>> IOC.directionShift : 0);
const isIn = (families: readonly Family[], request: number): boolean =>
  families.some(
    ([type, first, last]) =>
      type.charCodeAt(0) === ((request >>> 8) & 0xff) && first <= (request & 0xff) && (request & 0xff) <= last,
  );
const isOfAnyLength = (request: number): boolean =>
  directionOf(request) === IOC.read
    ? isIn(OF_ANY_LENGTH, request)
    : directionOf(request) === BOTH && isIn(REPORTS, request);
const bytesOf = (image: Image | undefined): Buffer => image?.bytes.subarray(image.start, image.end) ?? NO_BYTES;

/**
 * Whether the word at `at` lies where the stack, the heap and the libraries are put at random: on x86-64, on arm64 with
 * 48 or 39 bits, in Go, or in a 32-bit program.
 */
function isAddress(bytes: Buffer, at: number, { longBytes }: Layout): boolean {
  if (at + longBytes > bytes.length) return false;
  const low = bytes.readUInt32LE(at);
  if (low < LOWEST_ADDRESS || low > 0xffff_0000) return false;
  if (longBytes === 4) return /^(?:5[678]|[7bf][67ef]).{6}$/.test(low.toString(16));
  return /^(?:(?:5[56]|7.|a[ab]|f.)..|55|7f|c0)$/.test(bytes.readUInt32LE(at + 4).toString(16));
}

/** Whether the result of an unknown ioctl may have left more in the program's memory than its frame has. */
export function hidesMemory({ bytes, start, data }: DevView): boolean {
  const request = bytes.readUInt32BE(start + OFFSETS.request);
  if (directionOf(request) === 0) return bytes.readBigUInt64BE(start + OFFSETS.argument) >= LOWEST_ADDRESS;
  if (!data || directionOf(request) !== BOTH) return false;
  const given = bytes.subarray(data.start, data.end);
  const layout = LAYOUTS[bytes[start + OFFSETS.layout]];
  return given.some((_, at) => at % layout.longBytes === 0 && isAddress(given, at, layout));
}

/** What the recording shows of a byte of an argument. */
const Seen = { changed: 1, held: 2, inAddress: 4, inOther: 8 } as const;
const isPointer = (seen: number): boolean => (seen & (Seen.inAddress | Seen.inOther)) === Seen.inAddress;

/** The zeros above a byte that the driver changes are taken for the rest of its integer. */
function isOutput(seen: Uint8Array, at: number): boolean {
  return (seen[at] & Seen.changed) !== 0 || (at % 4 > 0 && !(seen[at] & Seen.held) && isOutput(seen, at - 1));
}

export class UnknownIoctls {
  /** By number, for those that take a struct. */
  private readonly seen = new Map<number, Uint8Array>();

  /** Must see every exchange before any is named. */
  study(exchange: Exchange): void {
    const { layout } = exchange;
    const request = exchange.word('request');
    const [taken, given] = [bytesOf(exchange.taken), bytesOf(exchange.given)];
    if (taken.length === 0) return;
    const seen = this.seen.get(request) ?? new Uint8Array(requestSize(request));
    this.seen.set(request, seen);
    for (let at = 0, word = 0; at < taken.length; at++) {
      if (at % layout.longBytes === 0) {
        const isNull = !taken.subarray(at, at + layout.longBytes).some(Boolean);
        word = isNull ? 0 : isAddress(taken, at, layout) ? Seen.inAddress : Seen.inOther;
      }
      seen[at] |= word | (at < given.length && taken[at] !== given[at] ? Seen.changed : taken[at] ? Seen.held : 0);
    }
  }

  recordedNames(exchange: Exchange): string[] {
    const request = exchange.word('request');
    const { argument } = exchange;
    const names = this.names(request, argument, bytesOf(exchange.taken), argument >= LOWEST_ADDRESS);
    // An answer that filled its buffer may have been cut to it.
    const isComplete = exchange.long('result') < requestSize(request);
    return isOfAnyLength(request) && !isComplete ? [names[0], `${names[1]}, in part`] : names;
  }

  liveNames({ request, argument }: IoctlCall, memory: ProgramMemory): string[] {
    const length = directionOf(request) & IOC.write ? requestSize(request) : 0;
    const points = argument >= LOWEST_ADDRESS && memory.read(argument, 1).length > 0;
    const taken = points && length > 0 ? Buffer.from(memory.read(argument, length)) : NO_BYTES;
    const names = this.names(request, argument, taken, points);
    return isOfAnyLength(request) ? [...names, `${names[1]}, in part`] : names;
  }

  /** Whether the program got more than a result. */
  gives(exchange: Exchange): boolean {
    const given = bytesOf(exchange.given);
    return given.length > 0 && !given.equals(bytesOf(exchange.taken));
  }

  /** Gives the result, or nothing if the recorded buffer was too small to hold this one's answer. */
  deliver(exchange: Exchange, { request, argument }: IoctlCall, memory: ProgramMemory): number | undefined {
    const [given, result, size] = [bytesOf(exchange.given), exchange.long('result'), requestSize(request)];
    if (isOfAnyLength(request)) {
      if (result >= given.length && size > given.length) return undefined;
      memory.write(argument, given.subarray(0, Math.min(result, size)));
      return Math.min(result, size);
    }
    if (given.length === 0) return result;
    const seen = this.seen.get(request);
    const own = seen?.some(isPointer) ? memory.read(argument, size) : NO_BYTES;
    const isOwn = (at: number): boolean => seen !== undefined && isPointer(seen[at]) && !(seen[at] & Seen.changed);
    memory.write(
      argument,
      given.map((byte, at) => (isOwn(at) ? own[at] : byte)),
    );
    return result;
  }

  /** The request as it was made, and then without what may differ from one run to the next. */
  private names(request: number, argument: bigint, taken: Buffer, mayPoint: boolean): string[] {
    const name = `ioctl ${requestText(request)}`;
    if (isOfAnyLength(request)) {
      const report = taken.length > 0 ? ` report ${taken[0]}` : '';
      return [name + report, name.replace(/\d+\)$/, 'any)') + report];
    }
    if (directionOf(request) === IOC.read) return [name];
    if (taken.length === 0)
      return [`${name} 0x${argument.toString(16)}`, ...(mayPoint ? [`${name} with a pointer`] : [])];
    const seen = this.seen.get(request);
    const exact = `${name} ${dataText(taken)}`;
    // A lone integer that the driver changes is taken to go both ways.
    if (!seen || (seen.length <= 4 && taken.every((_, at) => isOutput(seen, at)))) return [exact];
    const inputs = taken.map((byte, at) => (isOutput(seen, at) || isPointer(seen[at]) ? 0 : byte));
    return [exact, `${name} with the inputs ${dataText(inputs)}`];
  }
}
