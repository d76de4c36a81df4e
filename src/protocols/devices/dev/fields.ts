// dissectors/dev.lua gives the same fields on the same frames.

import { computed, type Display, forward, HEX, named, namesOf, placed } from '../../kit/declare.ts';
import type { Field, FieldType, PlacedField, Value } from '../../kit/field.ts';
import { placedValue } from '../../kit/field.ts';
import type { Layer } from '../../kit/packet.ts';
import { TYPE_OFFSET } from '../envelope.ts';
import { errnoNumbers } from '../errno.ts';
import { askedIn } from '../exchange.ts';
import { structFields } from '../structs/fields.ts';
import { widthOf } from '../structs/layout.ts';
import { integerAt, type Span, textAt } from '../structs/walk.ts';
import { loneInteger } from './driver.ts';
import { rootStructs } from './drivers.ts';
import { DevFlag, DevFrameType, FileType, OFFSETS, Op } from './frame.ts';
import { type DevView, type TextName, textSpan } from './view.ts';

type Test = (view: DevView) => boolean;

const viewOf = (layer: Layer): DevView => layer.detail as DevView;

const always: Test = () => true;
const hasTime: Test = (view) => view.isResult || view.type === DevFrameType.pending;
const isIoctl: Test = (view) => view.op === Op.ioctl;
const hasMoved: Test = (view) => view.isTransfer && view.hasSucceeded;
const hasNumber: Test = ({ bytes, start }) => bytes[start + OFFSETS.fileType] <= FileType.block;
const hasOffset: Test = (view) => view.has(DevFlag.hasOffset);
const isCpuid: Test = (view) => view.op === Op.read && hasOffset(view) && view.text('driver') === 'cpuid';

function inHeader(field: PlacedField, test = always): Field {
  const [place] = field.places;
  const read = (layer: Layer, values: { add(value: Value, at: number, length: number): void }): void => {
    const at = layer.start + place.offset;
    const view = viewOf(layer);
    if (view.body >= 0 && test(view)) values.add(placedValue(field, layer.bytes, at, place), at, place.width);
  };
  return computed(`dev.${field.name}`, field.title, field.type, read, field);
}

/** A field over the bytes that `find` gives. */
function spanning(
  name: string,
  title: string,
  type: FieldType,
  find: (view: DevView) => Span | false | undefined,
  value: (bytes: Buffer, at: number, length: number, view: DevView) => Value,
): Field {
  return computed(`dev.${name}`, title, type, (layer, values) => {
    const view = viewOf(layer);
    const span = view.body >= 0 && find(view);
    if (span) values.add(value(view.bytes, span.start, span.end - span.start, view), span.start, span.end - span.start);
  });
}

const eightBytes = ({ start }: DevView, offset: number): Span => ({ start: start + offset, end: start + offset + 8 });
const signed64 = (bytes: Buffer, at: number): bigint => bytes.readBigInt64BE(at);

const text = (name: TextName, title: string): Field =>
  spanning(name, title, 'string', ({ bytes, start, body }) => textSpan(bytes, start, body, name), textAt);

const marked = (name: 'masked' | 'unseen' | 'cut' | 'injected', title: string): Field =>
  inHeader(placed(name, title, 'boolean', OFFSETS.flags, { mask: DevFlag[name] }), (view) => view.has(DevFlag[name]));

function sizeSpan(view: DevView): Span | false {
  return hasMoved(view)
    ? eightBytes(view, OFFSETS.result)
    : view.has(DevFlag.hasSize) && eightBytes(view, OFFSETS.size);
}

function loneValueSpan(view: DevView): Span | undefined {
  const { located } = view;
  const lone = located && isIoctl(view) && loneInteger(located.type);
  if (!lone) return undefined;
  const { start, end, layout } = located.image;
  return start + widthOf(lone, layout) <= end ? { start, end: start + widthOf(lone, layout) } : undefined;
}

function loneValue(bytes: Buffer, at: number, length: number, { located }: DevView): bigint {
  return BigInt.asIntN(
    64,
    BigInt(integerAt(bytes, at, length, (located && loneInteger(located.type)?.signed) ?? false)),
  );
}

export const LINKS = [forward('dev.result_in', 'Result in frame'), askedIn('dev.call_in', 'Call in frame')] as const;

export function devFields(): Field[] {
  const request = (name: string, title: string, type: FieldType, mask: number, display?: Display): Field =>
    inHeader(placed(name, title, type, OFFSETS.request, { width: 4, mask, ...display }), isIoctl);
  return [
    inHeader(placed('type', 'Type', 'uint8', TYPE_OFFSET, namesOf(DevFrameType))),
    inHeader(placed('id', 'Call number', 'uint32', OFFSETS.id)),
    inHeader(placed('op', 'Operation', 'uint8', OFFSETS.op, namesOf(Op))),
    text('syscall', 'System call'),
    text('path', 'Path'),
    text('driver', 'Driver'),
    inHeader(placed('file_type', 'File type', 'uint8', OFFSETS.fileType, namesOf(FileType))),
    inHeader(placed('major', 'Major number', 'uint16', OFFSETS.major), hasNumber),
    inHeader(placed('minor', 'Minor number', 'uint32', OFFSETS.minor), hasNumber),
    text('command', 'Process name'),
    inHeader(placed('pid', 'Process', 'uint32', OFFSETS.pid)),
    inHeader(placed('tid', 'Thread', 'uint32', OFFSETS.tid)),
    inHeader(
      placed(
        'abi',
        'Struct layout',
        'uint8',
        OFFSETS.layout,
        named({ 0: 'lp64', 1: 'i386', 2: 'ilp32', 3: 'lp64-generic' }),
      ),
    ),
    inHeader(placed('fd', 'Descriptor', 'uint32', OFFSETS.fd), ({ bytes, start }) => bytes[start + OFFSETS.fd] < 0x80),
    spanning('offset', 'Offset', 'int64', (view) => hasOffset(view) && eightBytes(view, OFFSETS.offset), signed64),
    spanning('size', 'Bytes asked for or moved', 'uint64', sizeSpan, (bytes, at) => bytes.readBigUInt64BE(at)),
    inHeader(
      placed('requested', 'Bytes that the call asked for', 'uint64', OFFSETS.size),
      (view) => hasMoved(view) && view.has(DevFlag.hasSize),
    ),
    spanning(
      'data',
      'Data',
      'bytes',
      (view) => view.data,
      (bytes, at, length) => bytes.subarray(at, at + length),
    ),
    marked('masked', 'Secrets were left out'),
    marked('unseen', 'The data could not be seen'),
    marked('cut', 'The data was cut to the snaplen'),
    marked('injected', 'Tampered with by --inject'),
    spanning('result', 'Return value', 'int64', (view) => view.isResult && eightBytes(view, OFFSETS.result), signed64),
    inHeader(placed('errno', 'Error', 'uint16', OFFSETS.errno, namesOf(errnoNumbers())), (view) => view.hasFailed),
    spanning(
      'time',
      'Time in the call',
      'relative-time',
      (view) => hasTime(view) && eightBytes(view, OFFSETS.time),
      signed64,
    ),
    ...LINKS,
    inHeader(placed('ioctl', 'Request', 'uint32', OFFSETS.request, HEX), isIoctl),
    text('ioctl.name', 'Name'),
    text('ioctl.subcommand', 'Subcommand'),
    request('ioctl.dir', 'Direction', 'uint8', 0xc000_0000, namesOf({ none: 0, write: 1, read: 2, 'read-write': 3 })),
    request('ioctl.type', 'Type', 'uint8', 0xff00, HEX),
    request('ioctl.nr', 'Number', 'uint8', 0xff),
    request('ioctl.size', 'Size', 'uint16', 0x3fff_0000),
    inHeader(placed('ioctl.arg', 'Argument', 'uint64', OFFSETS.argument, HEX), isIoctl),
    spanning('ioctl.value', 'The one integer that it takes or gives', 'int64', loneValueSpan, loneValue),
    inHeader(placed('cpuid.leaf', 'Leaf', 'uint32', OFFSETS.offset + 4, HEX), isCpuid),
    inHeader(placed('cpuid.subleaf', 'Subleaf', 'uint32', OFFSETS.offset), isCpuid),
    ...structFields('dev', rootStructs(), (layer) => viewOf(layer).located),
  ];
}
