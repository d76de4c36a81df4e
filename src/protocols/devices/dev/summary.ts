// A dev frame's Info column.
import { asBuffer } from '../../kit/bytes.ts';
import { namesByValue } from '../../kit/declare.ts';
import { errorName } from '../errno.ts';
import { preview, previewHex } from '../serial/preview.ts';
import { decode } from '../structs/codec.ts';
import { integerText, summarise, summariseMembers } from '../structs/summary.ts';
import { OP_ARGUMENTS, openFlags, WHENCE } from './arguments.ts';
import type { Call, Outcome } from './call.ts';
import { loneInteger } from './driver.ts';
import { IOC, requestSize } from './frame.ts';
import type { Body, IoctlCall } from './ioctl-call.ts';
import { segmentImage } from './segments.ts';

const MACROS = ['_IO', '_IOW', '_IOR', '_IOWR'];
/** A summary shows no more of the data than this, so that a frame's text stays short. */
const PREVIEWED_BYTES = 32;

const count = (bytes: number | bigint): string => (Number(bytes) === 1 ? '1 byte' : `${bytes} bytes`);

/** As a header would define it: `_IOR('x', 5, 8)`. */
export function requestText(request: number): string {
  const code = (request >>> 8) & 0xff;
  const type = /\w/.test(String.fromCharCode(code)) ? `'${String.fromCharCode(code)}'` : `0x${code.toString(16)}`;
  const size = requestSize(request);
  const direction = request >>> IOC.directionShift;
  return `${MACROS[direction]}(${type}, ${request & 0xff}${direction || size ? `, ${size}` : ''})`;
}

function dataText({ file, layout, op }: Call, { bytes, masked, unseen }: Body): string {
  if (masked) return ' (masked)';
  if (unseen) return ' (not seen)';
  if (bytes.length === 0) return '';
  const { reads } = file.driver;
  if (reads && op === 'read')
    return `: ${summarise(reads, { bytes: asBuffer(bytes), start: 0, end: bytes.length, layout })}`;
  return `: ${preview(bytes, PREVIEWED_BYTES)}`;
}

function argumentText(ioctl: IoctlCall, body: Body, hasSucceeded: boolean): string {
  const { declared, layout, subcommand } = ioctl;
  const image = segmentImage(asBuffer(body.bytes), 0, body.bytes.length, layout);
  if (!image) return '';
  const type = hasSucceeded ? declared?.gives : (declared?.value ?? declared?.takes);
  if (!type) return `<${previewHex(image.bytes.subarray(image.start, image.end))}>`;
  const values = decode(type, image);
  const lone = loneInteger(type);
  const value = values[type.members[0].name] as number | bigint | undefined;
  // A constant's name explains itself.
  const text = lone && value !== undefined ? integerText(lone, value) : '';
  if (/^[A-Z]/.test(text)) return text === subcommand ? '' : text;
  return summariseMembers(type, values);
}

function ioctlText(ioctl: IoctlCall, body: Body, hasSucceeded: boolean): readonly [what: string, detail: string] {
  const { name, subcommand, request, argument } = ioctl;
  const detail = argumentText(ioctl, body, hasSucceeded) + (body.masked ? ' (masked)' : '');
  if (name) return [subcommand ? `${name} ${subcommand}` : name, detail];
  return [`ioctl ${requestText(request)}`, detail || (hasSucceeded ? '' : `0x${argument.toString(16)}`)];
}

/** What was asked for, without any data. */
function requested({ op, syscall, file, size, offset, flags = 0, protection = 0 }: Call): string {
  if (op === 'open') return `open ${integerText(openFlags, flags)}`;
  if (op === 'seek') return `seek ${offset} ${namesByValue(WHENCE)[flags] ?? flags}`;
  if (op === 'close' || op === 'sync') return syscall;
  const amount = `${op}${size === undefined ? '' : ` ${count(size)}`}${offset === undefined ? '' : ` at ${file.driver.place?.(BigInt(offset)) ?? offset}`}`;
  const type = OP_ARGUMENTS[op];
  return type ? `${amount} ${summariseMembers(type, { flags, prot: protection })}` : amount;
}

export function summariseCall(call: Call, body: Body): string {
  if (call.ioctl) return ioctlText(call.ioctl, body, false).join(' ').trimEnd();
  return call.op === 'write' ? requested(call) + dataText(call, body) : requested(call);
}

/** How a call ended must not be what a long line loses. */
export const shortened = (asked: string): string => (asked.length > 120 ? `${asked.slice(0, 120)} ...` : asked);

export function summariseResult(call: Call, { result, errno }: Outcome, body: Body): string {
  const { op, ioctl } = call;
  if (errno !== 0) {
    const asked = ioctl ? summariseCall(call, body) : requested(call);
    return `${shortened(asked)} = ${errorName(errno)}`;
  }
  if (ioctl) {
    const [what, detail] = ioctlText(ioctl, body, true);
    return detail ? `${what} = ${result}: ${detail}` : `${what} = ${result}`;
  }
  if (op === 'read' || op === 'write') return `${op} = ${count(result)}${dataText(call, body)}`;
  if (op === 'mmap') return `mmap = 0x${result.toString(16)} (use of the mapping is not seen)`;
  return `${op === 'sync' ? call.syscall : op} = ${op === 'open' ? 'fd ' : ''}${result}`;
}
