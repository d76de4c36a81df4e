import type { Frame } from '../../capfile/frame.ts';
import { nanosecondsSince } from '../kit/time.ts';
import type { Conversation } from '../kit/transport.ts';
import type { Message, Request, Tunnel } from './message.ts';

const Status = { switchingProtocols: 101, ok: 200, noContent: 204, partialContent: 206, notModified: 304 } as const;
const MAX_OPEN_RANGES = 64;

/** What HTTP remembers of a conversation. Like Wireshark, it pairs a response with the latest request. */
export class Session {
  /** Once it has seen a message, it takes all else for the rest of one. */
  hasSeenMessage = false;
  /** Set when the connection has gone over to another protocol. */
  isUpgraded = false;
  /** Set as well where that is HTTP/2, which has `upgraded` for its conversation. */
  isHttp2 = false;
  upgraded: Conversation | undefined;
  tunnel: Tunnel | undefined;
  private open: Request | undefined;
  /** Requests for ranges, which are paired by their first byte. */
  private ranges: Request[] | undefined;

  constructor(private readonly firstSecond: number) {}

  /** Whether a response has no body, whatever its headers say (RFC 9112, section 6.3). */
  isBodiless(status: number): boolean {
    if (status < Status.ok && status >= 100) return true;
    if (status === Status.noContent || status === Status.notModified || this.open?.method === 'HEAD') return true;
    return this.open?.method === 'CONNECT' && Math.floor(status / 100) === 2;
  }

  addRequest(message: Message, frame: Frame, keepsUris: boolean): void {
    const { method } = message;
    this.hasSeenMessage = true;
    this.open = {
      frame: frame.number,
      time: nanosecondsSince(this.firstSecond, frame),
      method,
      uri: keepsUris || method === 'CONNECT' ? message.uri : '',
      fullUri: keepsUris ? message.fullUri : '',
      rangeStart: message.rangeStart('Range'),
    };
    if (!Number.isNaN(this.open.rangeStart)) this.ranges = [...(this.ranges ?? []), this.open].slice(-MAX_OPEN_RANGES);
  }

  addResponse(message: Message, frame: Frame): void {
    const { status } = message;
    const request = (status === Status.partialContent && this.takeRange(message)) || this.open;
    this.hasSeenMessage = true;
    if (!message.isCut) message.request = request;
    if (request) message.delay = nanosecondsSince(this.firstSecond, frame) - request.time;
    if (status >= Status.ok && request === this.open) this.open = undefined;
    if (status === Status.switchingProtocols && message.find('Upgrade')) {
      this.isUpgraded = true;
      this.isHttp2 = /^(h2c?|http\/2\.0)$/i.test(message.text('Upgrade') ?? '');
    }
    if (status === Status.ok && request?.method === 'CONNECT') {
      const [, host = request.uri, port = 0] = /^(.*):(\d+)$/.exec(request.uri) ?? [];
      this.tunnel = { host, port: Number(port) & 0xffff };
    }
  }

  private takeRange(message: Message): Request | undefined {
    const start = message.rangeStart('Content-Range');
    const index = this.ranges?.findLastIndex(({ rangeStart }) => rangeStart === start) ?? -1;
    return index < 0 ? undefined : this.ranges?.splice(index, 1)[0];
  }
}
