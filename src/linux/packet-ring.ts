// An AF_PACKET socket with a TPACKET_V3 receive ring: packet(7), and the kernel's packet_mmap documentation.
import { kMaxLength } from 'node:buffer';
import { close, closeSync } from 'node:fs';
import { constants } from 'node:os';
import { koffi, pointerBytes, writeWords } from '../support/koffi.ts';
import { BPF, type Instruction, instruction, packProgram, SKF_AD_OFF } from './bpf-program.ts';
import { portableFunction, SystemError } from './libc.ts';
import { openSocketIn } from './namespaces.ts';
import { mapAddress } from './shared-memory.ts';
import {
  bindSocket,
  getSocketOption,
  SOCK_CLOEXEC,
  SOCK_DGRAM,
  SOCK_RAW,
  SOL_SOCKET,
  setSlowSocketOption,
  setSocketOption,
} from './socket.ts';

const AF_PACKET = 17;
const ETH_P_ALL = 3;
const SOL_PACKET = 263;
const PACKET = { ADD_MEMBERSHIP: 1, RX_RING: 5, STATISTICS: 6, VERSION: 10, RESERVE: 12 } as const;
const PACKET_MR_PROMISC = 1;
const SO_ATTACH_FILTER = 26;
const TPACKET_V3 = 2;
const TP_STATUS_KERNEL = 0;
const TP_STATUS_USER = 0x01;
const TP_STATUS_VLAN_VALID = 0x10;
const PACKET_OUTGOING = 4;
const VLAN_TAG_BYTES = 4;
/** Room for a tag, and two bytes more that make each frame start on a word. */
const RESERVED_BYTES = VLAN_TAG_BYTES + 2;
const MAC_ADDRESSES_BYTES = 12;
const SKF_AD_PKTTYPE = SKF_AD_OFF + 4;

// Indexes of 32-bit words in struct tpacket_block_desc, and in struct tpacket3_hdr with the sockaddr_ll after it.
const BLOCK_STATUS = 2;
const BLOCK_FRAMES = 3;
const BLOCK_FIRST = 4;
const TP_NEXT = 0;
const TP_SEC = 1;
const TP_NSEC = 2;
const TP_SNAPLEN = 3;
const TP_LEN = 4;
const TP_STATUS = 5;
const TP_MAC = 6;
const TP_VLAN_TCI = 8;
const TP_VLAN_TPID = 9;
const SLL_PKTTYPE = 14;

const USUAL_THREADS = 4;
const MOST_THREADS = 64;
const BLOCK_BYTES = 1 << 18;
const BLOCK_WORDS = BLOCK_BYTES / 4;
/** A filter must keep this much, since a tag goes back in behind it. */
export const SMALLEST_RING_FRAME = MAC_ADDRESSES_BYTES;
/** What fits in a block beside the headers. */
export const LARGEST_RING_FRAME = BLOCK_BYTES - 144;
/** The kernel hands over a block that is not full after one or two of these. */
export const BLOCK_TIMEOUT_MS = 20;

const munmap = portableFunction<[bigint, number]>('int munmap(void *, size_t)');

const closing = new Set<Promise<void>>();

/**
 * The kernel waits some 20 ms for every CPU as it makes a ring, and again as it closes one. Both are done in the thread
 * pool, whose size is settled by its first use.
 */
export function expectRings(count: number): void {
  if (count > USUAL_THREADS) process.env.UV_THREADPOOL_SIZE ??= `${Math.min(count, MOST_THREADS)}`;
}

/** Resolves when the kernel has let go of every ring that was closed. */
export async function ringsClosed(): Promise<void> {
  await Promise.all(closing);
}

/** Where `read` describes frames. The columns have room for a block of the shortest. */
export interface FrameColumns {
  count: number;
  capturedBytes: number;
  readonly seconds: Uint32Array;
  readonly nanoseconds: Int32Array;
  readonly starts: Int32Array;
  readonly capturedLengths: Int32Array;
  readonly lengths: Int32Array;
  /** As in pcapng: 1 for a frame that the device received, and 2 for one that it sent. */
  readonly directions: Uint8Array;
}

/** A filter that keeps `length` bytes of every frame. */
export function keepBytes(length: number): Instruction[] {
  return [instruction(BPF.RET, length)];
}

/** The same filter for frames that the device receives, and none of those that it sends. */
export function onlyInbound(program: readonly Instruction[]): Instruction[] {
  const load = instruction(BPF.LD | BPF.ABS | BPF.W, SKF_AD_PKTTYPE);
  return [load, instruction(BPF.JMP | BPF.JEQ, PACKET_OUTGOING, 0, 1), ...keepBytes(0), ...program];
}

function attachFilter(fd: number, program: readonly Instruction[]): void {
  // struct sock_fprog, with the instructions behind it so that one buffer keeps both alive.
  const headerBytes = 2 * pointerBytes();
  const code = packProgram(program);
  const memory = Buffer.allocUnsafeSlow(headerBytes + code.length);
  writeWords(memory, 0, [program.length, koffi().address(memory) + BigInt(headerBytes)]);
  memory.set(code, headerBytes);
  setSocketOption(fd, SOL_SOCKET, SO_ATTACH_FILTER, memory.subarray(0, headerBytes));
}

async function mapRing(fd: number, size: number): Promise<bigint> {
  // A 32-bit Node has no buffer of 1 GiB, and ends if it is handed one.
  if (size > kMaxLength) throw new SystemError('mmap', constants.errno.ENOMEM);
  const blocks = size / BLOCK_BYTES;
  setSocketOption(fd, SOL_PACKET, PACKET.VERSION, TPACKET_V3);
  setSocketOption(fd, SOL_PACKET, PACKET.RESERVE, RESERVED_BYTES);
  const request = Uint32Array.of(BLOCK_BYTES, blocks, BLOCK_BYTES, blocks, BLOCK_TIMEOUT_MS, 0, 0);
  await setSlowSocketOption(fd, SOL_PACKET, PACKET.RX_RING, request);
  return mapAddress(fd, size);
}

function timeAt(words: Int32Array, frame: number, origin: number): number {
  return ((words[frame + TP_SEC] - origin) | 0) * 1e9 + words[frame + TP_NSEC];
}

/** A cursor over the frames of one device: while it is `ready`, `read` some and use them. */
export class PacketRing {
  readonly bytes: Buffer;
  private readonly words: Int32Array;
  /** The current block and frame, as indexes into `words`. */
  private block = 0;
  private frame = 0;
  /** How many frames of the block are still to be read. */
  private left = 0;
  /** Whether the block has been read, and is to go back to the kernel. */
  private isSpent = false;

  private constructor(
    readonly fd: number,
    private readonly address: bigint,
    size: number,
  ) {
    const memory = koffi().view(address, size);
    this.bytes = Buffer.from(memory);
    this.words = new Int32Array(memory);
  }

  /** `namespace` is an open network namespace. With `bareIp`, frames start after any header of the link's. */
  static async open(
    namespace: number,
    mebibytes: number,
    filter: readonly Instruction[],
    bareIp: boolean,
  ): Promise<PacketRing> {
    // With protocol 0 nothing arrives until the bind, so no frame gets past the filter or comes from another device.
    const fd = openSocketIn(namespace, [AF_PACKET, (bareIp ? SOCK_DGRAM : SOCK_RAW) | SOCK_CLOEXEC, 0]);
    const size = mebibytes * 2 ** 20;
    try {
      attachFilter(fd, filter);
      return new PacketRing(fd, await mapRing(fd, size), size);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  }

  get blocks(): number {
    return this.bytes.length / BLOCK_BYTES;
  }

  /** Starts to take the frames of the device with this index. */
  bind(index: number): void {
    // struct sockaddr_ll, whose protocol is big-endian.
    bindSocket(this.fd, Int32Array.of(AF_PACKET | (ETH_P_ALL << 24), index, 0, 0, 0));
  }

  /** The kernel undoes this when the socket closes, however the process ends. */
  makePromiscuous(index: number): void {
    // struct packet_mreq
    setSocketOption(this.fd, SOL_PACKET, PACKET.ADD_MEMBERSHIP, Int32Array.of(index, PACKET_MR_PROMISC, 0, 0));
  }

  /** Whether there is a frame to read. */
  ready(): boolean {
    while (this.left === 0) {
      if (this.isSpent) this.release();
      if ((Atomics.load(this.words, this.block + BLOCK_STATUS) & TP_STATUS_USER) === 0) return false;
      this.frame = this.firstFrame();
      this.left = this.words[this.block + BLOCK_FRAMES];
      this.isSpent = this.left === 0;
    }
    return true;
  }

  /** The next frame's time in nanoseconds after the second `origin`, also if the kernel still holds its block. */
  nextTime(origin: number): number {
    const { words } = this;
    if (this.left === 0 && Atomics.load(words, this.block + BLOCK_FRAMES) === 0) return Number.POSITIVE_INFINITY;
    return timeAt(words, this.left === 0 ? this.firstFrame() : this.frame, origin);
  }

  /** How many of the block's remaining frames come no later than `limit`; at least one. */
  countUntil(limit: number, origin: number): number {
    if (limit === Number.POSITIVE_INFINITY) return this.left;
    const { words } = this;
    let count = 1;
    for (let at = this.frame; count < this.left; count++) {
      at += words[at + TP_NEXT] >> 2;
      if (timeAt(words, at, origin) > limit) break;
    }
    return count;
  }

  /** Describes the next frames of the block, with their VLAN tags back in place. They stay valid until `ready`. */
  read(count: number, snaplen: number, into: FrameColumns): void {
    const { words } = this;
    const { seconds, nanoseconds, starts, capturedLengths, lengths, directions } = into;
    into.count = count;
    this.left -= count;
    this.isSpent = this.left === 0;
    let at = this.frame;
    let capturedBytes = 0;
    for (let index = 0; index < count; index++) {
      const tag = (words[at + TP_STATUS] & TP_STATUS_VLAN_VALID) === 0 ? 0 : this.restoreTag(at);
      const capturedLength = Math.min(words[at + TP_SNAPLEN] + tag, snaplen);
      seconds[index] = words[at + TP_SEC];
      nanoseconds[index] = words[at + TP_NSEC];
      starts[index] = 4 * at + (words[at + TP_MAC] & 0xffff) - tag;
      capturedLengths[index] = capturedLength;
      lengths[index] = words[at + TP_LEN] + tag;
      directions[index] = 1 + Number(((words[at + SLL_PKTTYPE] >> 16) & 0xff) === PACKET_OUTGOING);
      capturedBytes += capturedLength;
      at += words[at + TP_NEXT] >> 2;
      // Code after a loop that V8 compiled while it ran would send the function back to the interpreter.
      this.frame = at;
      into.capturedBytes = capturedBytes;
    }
  }

  /** How many frames found the ring full since the last call. */
  takeDrops(): number {
    return getSocketOption(this.fd, SOL_PACKET, PACKET.STATISTICS, 3)[1];
  }

  /** Lets no more frames in. */
  seal(): void {
    attachFilter(this.fd, keepBytes(0));
  }

  close(): void {
    munmap(this.address, this.bytes.length);
    const closed: Promise<void> = new Promise((resolve) => close(this.fd, () => resolve()));
    closing.add(closed);
    void closed.then(() => closing.delete(closed));
  }

  private firstFrame(): number {
    return this.block + (this.words[this.block + BLOCK_FIRST] >> 2);
  }

  private release(): void {
    this.isSpent = false;
    // With the count cleared, frames in a block of the kernel's are known to be new.
    this.words[this.block + BLOCK_FRAMES] = 0;
    Atomics.store(this.words, this.block + BLOCK_STATUS, TP_STATUS_KERNEL);
    this.block = (this.block + BLOCK_WORDS) % this.words.length;
  }

  /** The addresses move into the room that PACKET_RESERVE left before the frame. It gives the bytes added. */
  private restoreTag(frame: number): number {
    const { bytes, words } = this;
    const start = 4 * frame + (words[frame + TP_MAC] & 0xffff) - VLAN_TAG_BYTES;
    for (let at = start; at < start + MAC_ADDRESSES_BYTES; at++) bytes[at] = bytes[at + VLAN_TAG_BYTES];
    const tag = (words[frame + TP_VLAN_TPID] << 16) | (words[frame + TP_VLAN_TCI] & 0xffff);
    bytes.writeInt32BE(tag, start + MAC_ADDRESSES_BYTES);
    return VLAN_TAG_BYTES;
  }
}
