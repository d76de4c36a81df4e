import type { Frame } from '../../capfile/frame.ts';
import type { Field } from '../../protocols/kit/field.ts';
import type { Packet } from '../../protocols/kit/packet.ts';
import type { Socket } from '../sockets.ts';

/** Bytes that one end sent. Side 0 is the first node. */
export interface Chunk {
  readonly side: number;
  readonly parts: Uint8Array[];
  readonly frame: number;
  readonly time: number;
}

/** What was said in a conversation, in order. */
export class Stream {
  nodes: readonly Socket[] = [
    { host: '', port: 0 },
    { host: '', port: 0 },
  ];
  readonly chunks: Chunk[] = [];

  add(side: number, bytes: Uint8Array, frame: Frame): void {
    this.chunks.push(chunkOf(side, bytes, frame));
  }
}

/** It has its own copy of the bytes. */
export function chunkOf(side: number, bytes: Uint8Array, { number, seconds, nanoseconds }: Frame): Chunk {
  return { side, parts: [Buffer.from(bytes)], frame: number, time: seconds + nanoseconds / 1e9 };
}

/** How one protocol's conversations are followed. */
export interface Follower {
  /** Selects the conversation's frames. */
  readonly filter: string;
  readonly fields: readonly Field[];
  /** The words that are left after those that chose the conversation. */
  readonly rest: readonly string[];
  /** Gives the functions that take such a frame, and that complete the stream. */
  start(packet: Packet, stream: Stream): { frame(): void; end?(): void };
}
