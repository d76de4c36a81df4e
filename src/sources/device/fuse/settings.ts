// What devcap and the tracer agree on.

export interface FuseSettings {
  /** The one mount to take, by its connection. */
  readonly connection?: number;
  /** How much to copy of a message that is a file's data. */
  readonly dataBytes: number;
}

/** A record is a channel's number, then a message. */
export const RecordKind = { request: 0, answer: 1 } as const;
export const CHANNEL_BYTES = 4;

export type FuseMessage =
  /** Comes before a channel's first record. A mount has one channel, however many descriptors lead to it. */
  | { readonly channel: number; readonly mount: string | undefined; readonly daemon: string }
  /** The kernel has refused a message that is recorded already. */
  | { readonly refused: string; readonly errno: number };
