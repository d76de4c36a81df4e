// What devcap and the tracer agree on.
import type { ProcessEnd } from '../../../linux/spawn.ts';

export interface FuseSettings {
  /** The one mount to take, by its connection. */
  readonly connection?: number;
  /** How much to copy of a message that is a file's data. */
  readonly dataBytes: number;
}

/** A record is a channel's number, the name of the program that asks if it is a request, then the message. */
export const RecordKind = { request: 0, answer: 1 } as const;
export const RECORD = { commandAt: 4, messageAt: 20 } as const;

/** The kernel has refused a daemon's read, or a message that is recorded already. */
export interface Refusal {
  readonly kind: 'refused';
  readonly what: 'read' | 'reply' | 'notification';
  readonly errno: number;
  readonly unique: bigint;
  /** Set where the reply's header is at fault, so that the kernel did not even look for its request. */
  readonly stillWaits: boolean;
}

export type FuseMessage =
  /** Comes before a channel's first record. A mount has one channel, however many descriptors lead to it. */
  | {
      readonly kind: 'channel';
      readonly channel: number;
      readonly connection: number | undefined;
      readonly mount: string | undefined;
      readonly daemon: string;
    }
  | (Refusal & { readonly channel: number })
  /** A daemon's process has ended. The `orphans` are those of its channels that no other process serves. */
  | {
      readonly kind: 'ended';
      readonly channel: number;
      readonly daemon: string;
      readonly ending: ProcessEnd;
      readonly orphans: readonly number[];
    };
