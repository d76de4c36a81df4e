import { computed, type Display, derived, forward, named, namesOf } from '../../kit/declare.ts';
import type { ComputedField, FieldType, Value } from '../../kit/field.ts';
import { TYPE_OFFSET, textFinder } from '../envelope.ts';
import { errnoNumbers } from '../errno.ts';
import { askedIn } from '../exchange.ts';
import { structFields } from '../structs/fields.ts';
import { SIGNALS } from '../tty/summary.ts';
import { NotifyCode, Opcode } from './constants.ts';
import { FuseType, IN_HEADER, OFFSETS, OUT_HEADER, TEXTS, TEXTS_AT } from './frame.ts';
import { allBodies } from './operations.ts';
import type { FuseView } from './view.ts';

type Found = readonly [value: Value, at: number, length: number];

function field(
  name: string,
  title: string,
  type: FieldType,
  find: (view: FuseView) => Found | false | undefined,
  display?: Display,
): ComputedField {
  const read: ComputedField['read'] = ({ detail }, values) => {
    const found = detail ? find(detail as FuseView) : undefined;
    if (found) values.add(...found);
  };
  return computed(`fuse.${name}`, title, type, read, display);
}

const inHeader = ({ bytes, start }: FuseView, key: keyof typeof OFFSETS, width: 4 | 8): Found => {
  const at = start + OFFSETS[key];
  return [width === 4 ? bytes.readUInt32BE(at) : bytes.readBigUInt64BE(at), at, width];
};

const inMessage = ({ bytes, message }: FuseView, offset: number, width: 4 | 8): Found => {
  const at = message + offset;
  return [width === 4 ? bytes.readUInt32LE(at) : bytes.readBigUInt64LE(at), at, width];
};

const textSpan = textFinder(TEXTS, TEXTS_AT);

export function text(view: FuseView, name: 'path' | 'name' | 'command'): Found | undefined {
  const span = textSpan(view.bytes, view.start, view.message, name);
  return span && [view.bytes.toString('utf8', span.start, span.end), span.start, span.end - span.start];
}

const isRequest = ({ type }: FuseView): boolean => type === FuseType.request;
const isWait = ({ type }: FuseView): boolean => type === FuseType.pending || type === FuseType.stall;
const hasOpcode = (view: FuseView): boolean => view.type !== FuseType.notify && view.has('code');

function failure(view: FuseView): Found | false {
  const at = view.message + OUT_HEADER.error;
  const canFail = view.type === FuseType.reply || view.type === FuseType.refused;
  return canFail && view.bytes.readInt32LE(at) < 0 && [-view.bytes.readInt32LE(at), at, 4];
}

function latency(view: FuseView): Found | false {
  const [[seconds, at], [nanoseconds]] = [inHeader(view, 'seconds', 4), inHeader(view, 'nanoseconds', 4)];
  const isTimed = isWait(view) || (view.type === FuseType.reply && view.has('code'));
  return isTimed && [BigInt(Number(seconds)) * 1_000_000_000n + BigInt(Number(nanoseconds)), at, 8];
}

/** Its signal is at 0, and its code at 1. */
function exitByte({ type, bytes, start }: FuseView, offset: 0 | 1): Found | false {
  const at = start + OFFSETS.detail + offset;
  return type === FuseType.exit && bytes[at] !== 0 && [bytes[at], at, 1];
}

function unseenRequests(view: FuseView): Found | false {
  const at = view.start + OFFSETS.detail;
  return isWait(view) && !view.has('code') && [view.bytes.readUInt16BE(at), at, 2];
}

function unique(view: FuseView): Found | false {
  const found = inMessage(view, IN_HEADER.unique, 8);
  return (view.isMessage || found[0] !== 0n) && found;
}

export const LINKS = [
  forward('fuse.reply_in', 'Reply in frame'),
  askedIn('fuse.request_in', 'Request in frame'),
] as const;

const TITLES: Readonly<Record<string, string>> = {
  'fuse.name': 'Name in the node, or of an extended attribute',
  'fuse.newname': 'New name',
  'fuse.target': 'Target of a symbolic link',
  'fuse.data': 'Data',
  'fuse.xattr': 'Listed extended attribute',
};

export function fuseFields(): ComputedField[] {
  const repeatedName = field('name', '', 'string', (view) => text(view, 'name'));
  const ofBodies = structFields('fuse', allBodies(), ({ detail }) => (detail as FuseView | undefined)?.located).map(
    (own) => ({
      ...own,
      title: TITLES[own.name] ?? own.title,
      // Only a reply has the name in its header, and only other messages in their own bytes.
      read:
        own.name !== repeatedName.name
          ? own.read
          : (((...args) => [own, repeatedName].map(({ read }) => read(...args))) satisfies ComputedField['read']),
    }),
  );
  return [
    field('type', 'Type', 'uint8', ({ type, start }) => [type, start + TYPE_OFFSET, 1], namesOf(FuseType)),
    field('opcode', 'Operation', 'uint32', (view) => hasOpcode(view) && inHeader(view, 'code', 4), namesOf(Opcode)),
    field(
      'notify',
      'Notification',
      'uint32',
      (view) => view.type === FuseType.notify && inHeader(view, 'code', 4),
      namesOf(NotifyCode),
    ),
    field('unique', 'Number of the request', 'uint64', unique),
    field('len', 'Length of the message', 'uint32', (view) => view.isMessage && inMessage(view, 0, 4)),
    field('nodeid', 'Node', 'uint64', (view) => view.has('nodeid') && inHeader(view, 'nodeid', 8)),
    field('path', "Node's path from the mount's root", 'string', (view) => text(view, 'path')),
    field('pid', 'Thread that asked', 'uint32', (view) => hasOpcode(view) && inHeader(view, 'pid', 4)),
    field('command', 'Program that asked', 'string', (view) => text(view, 'command')),
    field('uid', 'User', 'uint32', (view) => isRequest(view) && inMessage(view, IN_HEADER.uid, 4)),
    field('gid', 'Group', 'uint32', (view) => isRequest(view) && inMessage(view, IN_HEADER.gid, 4)),
    field('offset', 'Offset', 'uint64', (view) => view.has('offset') && inHeader(view, 'offset', 8)),
    field(
      'size',
      'Bytes asked for, or in a reply moved',
      'uint64',
      (view) => view.has('size') && inHeader(view, 'size', 8),
    ),
    field('error', 'Error', 'uint32', failure, namesOf(errnoNumbers())),
    field('time', 'Time since the request', 'relative-time', latency),
    ...LINKS,
    field('waiting', 'Waiting requests that the trace does not show', 'uint16', unseenRequests),
    field('exit.code', "Daemon's exit code", 'uint8', (view) => exitByte(view, 1)),
    field('exit.signal', 'Daemon killed by', 'uint8', (view) => exitByte(view, 0), named(SIGNALS)),
    derived<FuseView | undefined>('fuse.cut', 'The data is cut short', 'boolean', (view) =>
      view?.has('cut') ? 1 : undefined,
    ),
    ...ofBodies,
  ];
}
