// An AF_PACKET socket with a TPACKET_V3 receive ring: packet(7), and the kernel's packet_mmap documentation.
import { kMaxLength } from 'node:buffer';
import { close, closeSync } from 'node:fs';
import { constants } from 'node:os';
import { now } from '../lifetime/clock.ts';
import { koffi, pointerBytes, writeWords } from '../support/koffi.ts';
import { BPF, type Instruction, instruction, packProgram, SKF_AD_OFF } from './bpf-program.ts';
import { portableFunction, SystemError } from './libc.ts';
import { openSocketIn } from './namespaces.ts';
import {
  frameStart,
  nextHeader,
  PACKET_OUTGOING,
  SLL_FAMILY,
  TP_LEN,
  TP_MAC,
  TP_NSEC,
  TP_SEC,
  TP_SNAPLEN,
  TP_STATUS,
  TP_VLAN_TCI,
  TP_VLAN_TPID,
} from './ring-frame.ts';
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
const VLAN_TAG_BYTES = 4;
/** Room for a tag, and two bytes more that make each frame start on a word. */
const RESERVED_BYTES = VLAN_TAG_BYTES + 2;
const MAC_ADDRESSES_BYTES = 12;
const SKF_AD_PKTTYPE = SKF_AD_OFF + 4;

// Indexes of 32-bit words in struct tpacket_block_desc.
const BLOCK_STATUS = 2;
const BLOCK_FRAMES = 3;
const BLOCK_FIRST = 4;

const USUAL_THREADS = 4;
const MOST_THREADS = 64;
/** Large blocks mean few wake-ups. But a block goes back to the kernel only as a whole, so a ring needs many. */
const BLOCK_BYTES = { least: 1 << 18, most: 1 << 21 } as const;
const FEWEST_BLOCKS = 16;
/** A filter must keep this much, since a tag goes back in behind it. */
export const SMALLEST_RING_FRAME = MAC_ADDRESSES_BYTES;
/** What fits in a block beside the headers. */
export const LARGEST_RING_FRAME = BLOCK_BYTES.least - 144;
/**
 * The kernel hands over a block that is not full after this, and the rest of its room is lost until it is read. So the
 * time is long, and slow traffic is read from the block that the kernel is still filling.
 */
const BLOCK_TIMEOUT_MS = 60_000;
/** The kernel counts a frame before it writes it. One that looks whole is trusted if it was counted this long ago. */
const SETTLE_MS = 2;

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

/** What `read` has taken. `first` and `last` are headers, as indexes of the ring's words. */
export interface FrameRun {
  count: number;
  capturedBytes: number;
  first: number;
  last: number;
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

function blockBytesFor(size: number): number {
  let bytes: number = BLOCK_BYTES.most;
  while (bytes > BLOCK_BYTES.least && (size % bytes !== 0 || size < FEWEST_BLOCKS * bytes)) bytes /= 2;
  return bytes;
}

async function mapRing(fd: number, size: number): Promise<bigint> {
  // A 32-bit Node has no buffer of 1 GiB, and ends if it is handed one.
  if (size > kMaxLength) throw new SystemError('mmap', constants.errno.ENOMEM);
  const blockBytes = blockBytesFor(size);
  const blocks = size / blockBytes;
  setSocketOption(fd, SOL_PACKET, PACKET.VERSION, TPACKET_V3);
  setSocketOption(fd, SOL_PACKET, PACKET.RESERVE, RESERVED_BYTES);
  const request = Uint32Array.of(blockBytes, blocks, blockBytes, blocks, BLOCK_TIMEOUT_MS, 0, 0);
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
  private readonly blockWords: number;
  /** The current block and frame, as indexes into `words`. */
  private block = 0;
  private frame = 0;
  /** How many frames of the block have been read, and how many more are known to be whole. */
  private taken = 0;
  private left = 0;
  /** How many frames the kernel had counted in the block, and when. */
  private counted = 0;
  private countedAt = 0;

  private constructor(
    readonly fd: number,
    private readonly address: bigint,
    size: number,
  ) {
    const memory = koffi().view(address, size);
    this.bytes = Buffer.from(memory);
    this.words = new Int32Array(memory);
    this.blockWords = blockBytesFor(size) / 4;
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
    const { words } = this;
    while (this.left === 0) {
      const isClosed = (Atomics.load(words, this.block + BLOCK_STATUS) & TP_STATUS_USER) !== 0;
      const count = Atomics.load(words, this.block + BLOCK_FRAMES);
      if (this.taken === 0) this.frame = this.firstFrame();
      this.left = isClosed ? count - this.taken : this.settled(count);
      if (!isClosed) break;
      if (this.left === 0) this.release();
    }
    return this.left > 0;
  }

  /** The next frame's time in nanoseconds after the second `origin`. Unless `ready`, it is only a hint. */
  nextTime(origin: number): number {
    return this.isEmpty
      ? Number.POSITIVE_INFINITY
      : timeAt(this.words, this.taken === 0 ? this.firstFrame() : this.frame, origin);
  }

  /** Whether the block has no more frames, not even unfinished ones. */
  get isEmpty(): boolean {
    return this.words[this.block + BLOCK_FRAMES] === this.taken;
  }

  /**
   * Takes the next frame, and those after it in the block up to the time `limit` or until it has `mostBytes`. Their VLAN
   * tags are put back and they are cut to `snaplen`, in place. They stay valid until `ready`.
   */
  read(limit: number, origin: number, mostBytes: number, snaplen: number, into: FrameRun): void {
    const { words, left } = this;
    const isLimited = limit !== Number.POSITIVE_INFINITY;
    let at = this.frame;
    let last = at;
    let count = 0;
    let capturedBytes = 0;
    do {
      if ((words[at + TP_STATUS] & TP_STATUS_VLAN_VALID) !== 0) this.restoreTag(at);
      if (words[at + TP_SNAPLEN] > snaplen) words[at + TP_SNAPLEN] = snaplen;
      capturedBytes += words[at + TP_SNAPLEN];
      // On the next lap, this must not pass for the header of a whole frame.
      words[at + SLL_FAMILY] = 0;
      last = at;
      at = nextHeader(words, at);
    } while (++count < left && capturedBytes < mostBytes && !(isLimited && timeAt(words, at, origin) > limit));
    into.first = this.frame;
    into.last = last;
    into.count = count;
    into.capturedBytes = capturedBytes;
    this.frame = at;
    this.left -= count;
    this.taken += count;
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

  /** How many unread frames are whole, in a block that the kernel is filling and has put at `count`. */
  private settled(count: number): number {
    const { words, taken, counted } = this;
    if (count === taken || (counted > taken && now() < this.countedAt + SETTLE_MS)) return 0;
    [this.counted, this.countedAt] = [count, now()];
    let whole = 0;
    // The kernel sets the status after the frame's bytes, and the family among the last words of its header.
    for (let at = this.frame; taken + whole < counted; at = nextHeader(words, at), whole++) {
      const hasBytes = (Atomics.load(words, at + TP_STATUS) & TP_STATUS_USER) !== 0;
      if (!hasBytes || (words[at + SLL_FAMILY] & 0xffff) !== AF_PACKET) break;
    }
    return whole;
  }

  private release(): void {
    this.taken = this.counted = 0;
    // With the count cleared, frames in a block of the kernel's are known to be new.
    this.words[this.block + BLOCK_FRAMES] = 0;
    Atomics.store(this.words, this.block + BLOCK_STATUS, TP_STATUS_KERNEL);
    this.block = (this.block + this.blockWords) % this.words.length;
  }

  /** The addresses move into the room that PACKET_RESERVE left before the frame. */
  private restoreTag(frame: number): void {
    const { bytes, words } = this;
    const start = frameStart(words, frame) - VLAN_TAG_BYTES;
    for (let at = start; at < start + MAC_ADDRESSES_BYTES; at++) bytes[at] = bytes[at + VLAN_TAG_BYTES];
    const tag = (words[frame + TP_VLAN_TPID] << 16) | (words[frame + TP_VLAN_TCI] & 0xffff);
    bytes.writeInt32BE(tag, start + MAC_ADDRESSES_BYTES);
    words[frame + TP_MAC] -= VLAN_TAG_BYTES;
    words[frame + TP_SNAPLEN] += VLAN_TAG_BYTES;
    words[frame + TP_LEN] += VLAN_TAG_BYTES;
  }
}
