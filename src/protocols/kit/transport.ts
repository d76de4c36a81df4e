/** For `waitFor`: the message's length is not known yet. */
export const ONE_MORE_SEGMENT = -1;
/** For `waitFor`: the message ends when its sender closes. */
export const UNTIL_CLOSE = -2;

/** One UDP or TCP conversation. */
export interface Conversation {
  /** What the protocol on top remembers of it, such as open requests, under that protocol's id. */
  state?: unknown;
  stateOwner?: number;
  /** The id of the protocol that the two ends have named, with ALPN or an upgrade. */
  readonly agreed?: number;
  /** Set for a conversation that goes on within TLS, or after HTTP's upgrade. */
  readonly within?: 'tls' | 'http';
  /** On TCP, a bit for each side that has sent data before the segment in hand. */
  readonly sentData?: number;
  /** Called for each FIN, where the protocol on top keeps waiting bytes of its own. */
  onClose?: () => void;
}

/** What UDP or TCP tells the decoder of its payload, and how that decoder asks TCP for more bytes. */
export class Transport {
  isStream = false;
  sourcePort = 0;
  destinationPort = 0;
  /** Finds the current conversation. It costs a look-up and memory, so ask only when state is wanted. */
  conversation: () => Conversation = () => ({});
  /** 0 or 1, the same for all that one end of the conversation sends. Valid after `conversation()`. */
  side = 0;
  /** False where no more bytes can come: in a datagram, a quoted packet or a segment that was captured short. */
  canWait = false;
  /** Set for a segment with FIN, which also ends a wait `UNTIL_CLOSE`. */
  closing = false;
  /** The offset given to `waitFor`, or -1. */
  waitFrom = -1;
  waitLength = 0;
  waitKept = -1;
  waitProgress: unknown;
  /** What was given to `waitFor`, if these bytes start with those that were waited on. */
  progress: unknown;

  /** For UDP and TCP: starts on a new payload, for which nothing can be waited until `canWait` is set. */
  open(isStream: boolean, sourcePort: number, destinationPort: number, conversation: () => Conversation): void {
    this.isStream = isStream;
    this.sourcePort = sourcePort;
    this.destinationPort = destinationPort;
    this.conversation = conversation;
    this.canWait = false;
    this.closing = false;
    this.waitFrom = -1;
  }

  /**
   * Has TCP keep the bytes from `offset`, and call again once `missing` more have arrived. Needs `canWait`. `progress`
   * comes back with them, so that nothing need be scanned twice. With `kept`, only so many bytes will be there to read.
   */
  waitFor(offset: number, missing: number, progress?: unknown, kept = -1): void {
    this.waitFrom = offset;
    this.waitLength = missing;
    this.waitProgress = progress;
    this.waitKept = kept;
  }
}
