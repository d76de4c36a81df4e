import { commonLength } from '../../../../support/suggest.ts';
import { type Exchanges, NONE } from './exchanges.ts';
import { RequestTree } from './request-tree.ts';

/** How many of a request's exchanges are searched for one that the present request followed. */
const MOST_SEARCHED = 256;
const COMPARED_BYTES = 64;

/** Chooses which of the exchanges with the same request, or the same signal, answers it this time. */
export class Turns {
  readonly tree: RequestTree;
  /** For each exchange, the first one with the same request. That number stands for the request. */
  readonly requests: Int32Array;
  /** The same for each signal. */
  readonly signals = new Map<number, number>();
  readonly isUsed: Uint8Array;
  /** The exchange of the latest request. */
  latest = NONE;
  private readonly nextSame: Int32Array;
  /** By request: the first exchange that may be unused, and the one that is repeated when all are used. */
  private readonly due: Int32Array;
  private readonly last: Int32Array;
  /** Whether the latest was chosen for the request before it. */
  private isFollowing = false;

  constructor(private readonly exchanges: Exchanges) {
    const { count } = exchanges;
    const { signal, end } = exchanges.table.columns;
    [this.requests, this.nextSame, this.due, this.last] = [0, 1, 2, 3].map(() => new Int32Array(count).fill(NONE));
    this.isUsed = new Uint8Array(count);
    this.tree = new RequestTree(exchanges.tx);
    const newest = new Int32Array(count);
    for (let exchange = 0; exchange < count; exchange++) {
      const isRequest = exchanges.isRequest(exchange);
      if (!isRequest && !this.signals.has(signal[exchange])) this.signals.set(signal[exchange], exchange);
      const request = isRequest
        ? this.tree.add(exchanges.startOf(exchange), end[exchange], exchange)
        : (this.signals.get(signal[exchange]) ?? exchange);
      this.requests[exchange] = request;
      if (request === exchange) this.due[request] = exchange;
      else this.nextSame[newest[request]] = exchange;
      newest[request] = exchange;
      // The recording may have ended before the answer came, and not every edge of a pulse wakes a device.
      const isSilent = exchanges.pieceOf(exchange) === exchanges.pieceOf(exchange + 1);
      if (request === exchange || !isSilent || (isRequest && exchange < count - 1)) this.last[request] = exchange;
    }
  }

  /** The request that came next in the recording. */
  get expected(): number {
    return this.exchanges.neighbour(this.latest);
  }

  /** The first exchange of a request that is unused, or else its last. */
  inTurn(request: number): number {
    const { due } = this;
    while (due[request] !== NONE && this.isUsed[due[request]]) due[request] = this.nextSame[due[request]];
    return due[request] === NONE ? this.last[request] : due[request];
  }

  /** They go in turn, unless the request before says which is meant, as an address does for the read of a page. */
  choose(request: number): [exchange: number, isFollowing: boolean] {
    const { latest, expected, requests, isUsed } = this;
    const inTurn = this.inTurn(request);
    if (latest === NONE) return [inTurn, false];
    const isNext = expected !== NONE && requests[expected] === request && !isUsed[expected];
    if (isNext && (this.isFollowing || expected === inTurn)) return [expected, this.isFollowing];
    const follower =
      requests[latest] === request ? NONE : isNext ? expected : this.followerOf(requests[latest], request);
    if (follower === NONE) return [inTurn, false];
    const others = [inTurn, request, this.nextSame[follower]].filter((other) => other !== NONE);
    const isMeant =
      this.isPreamble(latest) || others.some((other) => this.isVariant(this.exchanges.neighbour(other, -1)));
    return [isMeant ? follower : inTurn, isMeant];
  }

  use(exchange: number, isFollowing = false): void {
    this.isUsed[exchange] = 1;
    if (this.exchanges.isRequest(exchange)) [this.latest, this.isFollowing] = [exchange, isFollowing];
  }

  /** An exchange of `request` that came straight after one of `before`: the first unused, or else the last. */
  private followerOf(before: number, request: number): number {
    let found = NONE;
    for (let at = before, searched = 0; at !== NONE && searched < MOST_SEARCHED; at = this.nextSame[at], searched++) {
      const next = this.exchanges.neighbour(at);
      if (next === NONE || this.requests[next] !== request) continue;
      if (!this.isUsed[next]) return next;
      found = next;
    }
    return found;
  }

  /** With no answer, or only the echo of one byte, it may be the first part of a longer request. */
  private isPreamble(exchange: number): boolean {
    const answer = this.exchanges.answerOf(exchange, 2);
    return answer.length === 0 || (answer.length === 1 && answer.equals(this.exchanges.requestOf(exchange)));
  }

  /** Whether a request is the latest one with another value, and was acknowledged in the same way. */
  private isVariant(exchange: number): boolean {
    const { exchanges, latest } = this;
    if (exchange === NONE || this.requests[exchange] === this.requests[latest]) return false;
    const [one, other] = [exchange, latest].map((each) => exchanges.requestOf(each));
    const [oneAnswer, otherAnswer] = [exchange, latest].map((each) => {
      const answer = exchanges.answerOf(each, COMPARED_BYTES);
      const echo = commonLength(exchanges.requestOf(each), answer);
      // Modbus acknowledges a write with nothing but its echo.
      const isEchoed = echo >= exchanges.requestOf(each).length - 1 && (echo < answer.length || echo > 1);
      return isEchoed ? answer.subarray(echo) : answer;
    });
    const same = commonLength(one, other);
    const isAlike = one.length === other.length ? same > 0 : 2 * same >= Math.min(one.length, other.length);
    return isAlike && oneAnswer.equals(otherAnswer);
  }
}
