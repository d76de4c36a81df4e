// The framing of netlink(7) routing sockets.
import { closeSync, writeSync } from 'node:fs';
import { lazy } from '../support/lazy.ts';
import { SystemError } from './libc.ts';
import { openSocketIn } from './namespaces.ts';
import { bindSocket, receive, SOCK_CLOEXEC, SOCK_RAW } from './socket.ts';

const AF_NETLINK = 16;
const NETLINK_ROUTE = 0;
const NLMSG_ERROR = 2;
const NLMSG_DONE = 3;
const NLM_F_REQUEST = 0x001;
const NLM_F_MULTI = 0x002;
const NLM_F_DUMP_INTR = 0x010;
const NLM_F_DUMP = 0x300;
/** A list that never holds still is taken as it last came. */
const MOST_DUMPS = 50;
const HEADER_BYTES = 16;
const NLA_TYPE_MASK = 0x3fff;
/** The kernel fills at most 32 KiB of a dump at a time. */
const RECEIVE_BYTES = 1 << 16;

/** The body is valid only until the next message is read. */
export type MessageHandler = (type: number, body: Buffer) => void;

const sharedInbox = lazy(() => Buffer.allocUnsafeSlow(RECEIVE_BYTES));

const align = (length: number): number => (length + 3) & ~3;

/** The attributes that follow `offset` bytes of fixed header, by type. Only the `wanted` ones are cut out. */
export function attributes(body: Buffer, offset: number, wanted: ReadonlySet<number>): Map<number, Buffer> {
  const found = new Map<number, Buffer>();
  for (let at = offset; at + 4 <= body.length; ) {
    const length = body[at] | (body[at + 1] << 8);
    const type = (body[at + 2] | (body[at + 3] << 8)) & NLA_TYPE_MASK;
    if (wanted.has(type)) found.set(type, body.subarray(at + 4, at + length));
    at += align(Math.max(4, length));
  }
  return found;
}

/** A zeroed header of `headerBytes`, then one 32-bit attribute. */
export function requestBody(headerBytes: number, type: number, value: number): Buffer {
  const body = Buffer.alloc(headerBytes + 8);
  body.writeUInt16LE(8, headerBytes);
  body.writeUInt16LE(type, headerBytes + 2);
  body.writeUInt32LE(value, headerBytes + 4);
  return body;
}

export class NetlinkSocket {
  readonly fd: number;
  private wasInterrupted = false;

  /** `namespace` is an open network namespace, which the socket keeps alive until it is closed. */
  constructor(namespace: number) {
    this.fd = openSocketIn(namespace, [AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE]);
  }

  subscribe(groups: number): void {
    bindSocket(this.fd, Uint32Array.of(AF_NETLINK, 0, groups));
  }

  /** A whole list. One that changes while it is read may skip or repeat entries, so it is then read again. */
  dump<Entry>(type: number, request: Buffer, parse: (body: Buffer) => Entry): Entry[] {
    for (let tries = 1; ; tries++) {
      const entries: Entry[] = [];
      this.wasInterrupted = false;
      this.ask(type, NLM_F_DUMP, request, (_, body) => entries.push(parse(body)));
      if (!this.wasInterrupted || tries === MOST_DUMPS) return entries;
    }
  }

  /** Sends a request, and hands over each message of the answer. */
  ask(type: number, flags: number, body: Buffer, handle: MessageHandler): void {
    const request = Buffer.alloc(HEADER_BYTES + body.length);
    request.writeUInt32LE(request.length, 0);
    request.writeUInt16LE(type, 4);
    request.writeUInt16LE(NLM_F_REQUEST | flags, 6);
    request.set(body, HEADER_BYTES);
    writeSync(this.fd, request);
    while (this.read(handle));
  }

  /** Reads one datagram, and tells whether more of the same answer follow. */
  read(handle: MessageHandler, flags = 0): boolean {
    const inbox = sharedInbox();
    const length = receive(this.fd, inbox, flags);
    let more = false;
    for (let at = 0; at < length; at += align(inbox.readUInt32LE(at))) {
      const type = inbox.readUInt16LE(at + 4);
      const messageFlags = inbox.readUInt16LE(at + 6);
      if ((messageFlags & NLM_F_DUMP_INTR) !== 0) this.wasInterrupted = true;
      if (type === NLMSG_DONE) return false;
      const body = inbox.subarray(at + HEADER_BYTES, at + inbox.readUInt32LE(at));
      if (type === NLMSG_ERROR) throw new SystemError('netlink', -body.readInt32LE(0));
      more = (messageFlags & NLM_F_MULTI) !== 0;
      handle(type, body);
    }
    return more;
  }

  close(): void {
    closeSync(this.fd);
  }
}
