// Keeps a stream going from each far side, and merges them into one trace.
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { type CaptureInterface, LinkType, NOT_SEEN } from '../../../capfile/frame.ts';
import { now, timeOfDay } from '../../../lifetime/clock.ts';
import { onStop } from '../../../lifetime/signals.ts';
import { DevcapError, ExitCode, FaultError } from '../../../support/errors.ts';
import { printable } from '../../../support/printable.ts';
import type { Capture, CaptureRequest, Sink } from '../../kit/source.ts';
import { isCooked } from '../fingerprint.ts';
import { promiscuityOf } from '../live/options.ts';
import { checkDedup, DedupSink } from '../live/taps/dedup-sink.ts';
import { Merger } from '../live/taps/merger.ts';
import { FarFailure } from './failure.ts';
import { devicesOf, type FarOptions } from './options.ts';
import { SilentStreams } from './silent-streams.ts';
import type { FarStream } from './stream.ts';

/** sshd turns logins away when 10 are under way, as they may be on a jump host. */
const MOST_CONNECTING = 8;
/** A connection that takes longer than this is no longer counted among those. */
const TURN_MS = 2000;
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 8000;
/** timeout(1) and npx pass on a signal that has reached us already, which is no second Ctrl-C. */
const SAME_STOP_MS = 1000;
const SLOW_STOP_MS = 6000;
const LOST = 'lost: ';
const SILENCE_INTERVAL_MS = 2000;
/** A stream brings its own interfaces, so its input needs none. */
const NO_INTERFACE: CaptureInterface = { linkType: LinkType.notAPacket };

/** A host, a container or a pod. */
export interface Target {
  /** What the names of its interfaces start with. */
  readonly name: string;
  readonly description: string;
  /** Set where several targets of this name differ only in that. */
  readonly device?: string;
  /** Rejects with a FarFailure. */
  connect(signal: AbortSignal): Promise<FarStream>;
  /** Whether it has come to its end, so that the loss of its stream is no fault. */
  isGone?(): Promise<boolean>;
}

const labelOf = ({ name, device }: Target): string => (device === undefined ? name : `${name}/${device}`);
const timeText = (milliseconds: number): string => new Date(milliseconds).toISOString();

function clockComment({ clock, isCorrected }: FarStream): string {
  if (clock === undefined) return 'Clock offset unknown: the far side has no date command';
  const [offset, error] = [clock.offset, clock.error].map((milliseconds) => (milliseconds / 1000).toFixed(3));
  return `Clock offset ${clock.offset < 0 ? '' : '+'}${offset} s, give or take ${error} s; ${isCorrected ? '' : 'not '}corrected`;
}

export class RemoteCapture {
  /** Set when more targets may be added at any time, so that to have none is no end. */
  isOpenEnded = false;
  private readonly stopping = new AbortController();
  private readonly attachments = new Set<(sink: Sink, merger: Merger) => void>();
  private readonly streams = new Map<FarStream, Target>();
  private readonly interfaces = new Map<string, CaptureInterface>();
  private readonly targets = new Set<Target>();
  private readonly inTurn = pLimit(MOST_CONNECTING);
  private stopTimers: NodeJS.Timeout[] = [];
  private removeHandler: () => void = () => {};
  private sink: Sink | undefined;
  private merger: Merger | undefined;
  private output: DedupSink | undefined;
  private silent: SilentStreams | undefined;
  private hasSeveralLinks = false;
  private hasCaptured = false;
  private hasFailed = false;
  private onTurn = new Set<() => void>();
  private onReady: () => void = () => {};
  private end: (error?: unknown) => void = () => {};
  private readonly ended = new Promise<void>((resolve, reject) => {
    this.end = (error) => (error === undefined ? resolve() : reject(error));
  });

  constructor(
    private readonly options: FarOptions,
    private readonly request: CaptureRequest,
  ) {
    checkDedup(options);
    if (promiscuityOf(options) === 'all' && devicesOf(options).includes('any') && options.run === undefined)
      request.reporter.warn('--promiscuous does nothing on the device any; name one with --device');
    setMaxListeners(0, this.stopping.signal);
    this.ended.catch(() => {});
  }

  add(target: Target): void {
    if (this.stopping.signal.aborted) return;
    this.targets.add(target);
    this.keep(target).then((failure) => this.retire(target, failure), this.end);
  }

  /**
   * Resolves when the first target is capturing, or --follow has begun to wait, and rejects if none can be had.
   * `release` frees what the source holds besides.
   */
  async open(release: () => void): Promise<Capture> {
    const close = (): void => {
      this.close();
      release();
    };
    try {
      await this.ready();
    } catch (error) {
      close();
      throw error;
    }
    return { run: (sink) => this.run(sink), close };
  }

  private async ready(): Promise<void> {
    if (this.targets.size === 0) return;
    const { signal } = this.request;
    const interrupt = (): void => {
      const names = [...this.targets].map(({ name }) => name).join(', ');
      this.end(new FaultError(printable(`stopped before the capture on ${names} had begun`)));
    };
    if (signal?.aborted) interrupt();
    signal?.addEventListener('abort', interrupt);
    const isReady = new Promise<void>((resolve) => {
      this.onReady = resolve;
    });
    await Promise.race([isReady, this.ended]).finally(() => signal?.removeEventListener('abort', interrupt));
  }

  private async run(sink: Sink): Promise<number | undefined> {
    const turned = (): void => {
      for (const check of this.onTurn) check();
    };
    this.sink = sink;
    this.output = new DedupSink(sink, this.request.reporter, this.options.dedup, () => this.hasSeveralLinks);
    this.silent = new SilentStreams(sink, this.options);
    this.merger = new Merger(sink, turned, this.end);
    for (const attach of this.attachments) attach(sink, this.merger);
    sink.signal.addEventListener('abort', () => this.stop(), { once: true });
    const timer = setInterval(() => this.explainSilence(), SILENCE_INTERVAL_MS);
    await this.ended.finally(() => {
      clearInterval(timer);
      this.output?.report();
    });
    return this.hasFailed || !this.hasCaptured ? ExitCode.fault : undefined;
  }

  private close(): void {
    this.stopping.abort();
    for (const stream of this.streams.keys()) stream.close();
    this.stopTimers.forEach(clearTimeout);
    this.removeHandler();
  }

  private explainSilence(streams: Iterable<[FarStream, Target]> = this.streams): void {
    if (!this.output?.hasHadFrames) for (const [stream, { name }] of streams) this.silent?.ask(stream, name);
  }

  private stop(): void {
    this.explainSilence();
    this.stopping.abort();
    for (const stream of this.streams.keys()) stream.stop();
    if (this.targets.size === 0) this.end();
    const remind = (): void => {
      const names = [...this.streams.values()].map(({ name }) => name).join(', ');
      if (names) this.request.reporter.note(`still receiving from ${names}; Ctrl-C gives up the rest`);
    };
    this.stopTimers = [setTimeout(() => this.awaitSecondStop(), SAME_STOP_MS), setTimeout(remind, SLOW_STOP_MS)];
    for (const timer of this.stopTimers) timer.unref();
  }

  private awaitSecondStop(): void {
    this.removeHandler = onStop((_, passOn) => {
      for (const { session } of this.streams.keys()) session.kill(new FarFailure('passing', 'the stop was cut short'));
      passOn();
    });
  }

  /** Captures from a target for as long as that can be done, and gives the failure that ended it, if any. */
  private async keep(target: Target): Promise<FarFailure | undefined> {
    const { signal } = this.stopping;
    const isLate = this.sink !== undefined;
    let gapStart: number | undefined;
    let lastCause: string | undefined;
    for (let retryMs = FIRST_RETRY_MS; !signal.aborted; retryMs = Math.min(2 * retryMs, LAST_RETRY_MS)) {
      const outcome = await this.connect(target);
      if (outcome === undefined) break;
      let failure: FarFailure;
      if (outcome instanceof FarFailure) {
        failure = outcome;
        if (failure.kind === 'gone' && this.isOpenEnded) return undefined;
        const mayPass = failure.kind === 'passing' || (gapStart !== undefined && !/refused|gone/.test(failure.kind));
        if (!this.options.follow || !mayPass) return failure;
        this.onReady();
      } else {
        const began = now();
        await this.drain(target, outcome, gapStart);
        if (outcome.cause === undefined || outcome.cause.kind === 'refused') return outcome.cause;
        gapStart = outcome.completeUntil;
        const drops = outcome.hasDropCount ? '' : ', and its count of drops,';
        const loss = `frames after ${timeText(gapStart)}${drops} are missing`;
        if (await target.isGone?.()) return void this.record(`${target.name} has ended; any ${loss}`, 'note', '');
        failure = new FarFailure('passing', `${LOST}${outcome.cause.message}; any ${loss}`);
        if (!this.options.follow || signal.aborted) return failure;
        if (now() - began > LAST_RETRY_MS) retryMs = FIRST_RETRY_MS;
      }
      if (failure.gist !== lastCause) this.recordFailure(target, failure, '; trying again');
      lastCause = failure.gist;
      await sleep(retryMs, undefined, { signal }).catch(() => {});
    }
    if (gapStart === undefined && this.sink) {
      this.record(`${labelOf(target)}: stopped before its capture had begun`, 'warn');
      // In a rollout, a stop can always fall just after a pod has appeared.
      this.hasFailed ||= !isLate || lastCause !== undefined;
    }
    return undefined;
  }

  /** Nothing if the capture is stopped meanwhile. */
  private async connect(target: Target): Promise<FarStream | FarFailure | undefined> {
    const { signal } = this.stopping;
    const attempt: Promise<FarStream> = new Promise((resolve) => {
      void this.inTurn(() => {
        resolve(target.connect(signal));
        return Promise.race([attempt.catch(() => {}), sleep(TURN_MS, undefined, { ref: false })]);
      });
    });
    return attempt.catch((error: unknown) => {
      if (signal.aborted) return undefined;
      if (error instanceof FarFailure) return error;
      throw error;
    });
  }

  /** Resolves when the stream's last frame has been written. */
  private drain(target: Target, stream: FarStream, gapStart: number | undefined): Promise<void> {
    this.hasCaptured = true;
    this.streams.set(stream, target);
    stream.adopt = (far) => this.interfaceFor(target, stream, far);
    stream.onMessage = (line) => {
      const [, warning, text] = /^(?:devcap: (warning: )?)?(.*)/.exec(line) ?? [];
      if (!/^\d+ frames? captured/.test(text))
        this.request.reporter[warning ? 'warn' : 'note'](`${labelOf(target)}: ${text}`);
    };
    if (gapStart !== undefined) {
      const gap = `from ${timeText(gapStart)} to ${timeText(timeOfDay())}`;
      this.record(`${labelOf(target)}: reconnected; nothing was captured ${gap}`, 'note');
    }
    if (stream.isSkewed && !stream.isCorrected) {
      const offset = (stream.clock?.offset ?? 0) / 1000;
      const how = `${Math.abs(offset).toFixed(1)} s ${offset < 0 ? 'behind' : 'ahead of'} this machine's`;
      this.request.reporter.warn(`${target.name}: its clock is ${how}; --correct-clocks shifts its timestamps`);
    }
    return new Promise((resolve) => {
      const attach = (sink: Sink, merger: Merger): void => {
        const input = { tap: stream, captureInterface: NO_INTERFACE, output: this.output };
        const check = (): void => {
          if (!stream.ended) return;
          merger.remove(input);
          merger.schedule();
          this.onTurn.delete(check);
          this.streams.delete(stream);
          resolve();
        };
        stream.attach(sink);
        this.explainSilence([[stream, target]]);
        merger.add(input);
        this.onTurn.add(check);
        if (this.stopping.signal.aborted) stream.stop();
      };
      if (this.sink && this.merger) attach(this.sink, this.merger);
      else this.attachments.add(attach);
      this.onReady();
    });
  }

  /** A stream that is reconnected goes on with the same interfaces. */
  private interfaceFor(target: Target, stream: FarStream, far: CaptureInterface): CaptureInterface {
    const { tool, filter } = stream.session;
    const isDevcap = tool === 'devcap';
    const device = isDevcap ? (far.name ?? `${far.id}`).replace(/^\/dev\//, '') : (stream.job.device ?? 'any');
    const name = printable(`${target.name}/${device}`);
    const key = [name, far.linkType, isDevcap && far.id].join('\0');
    const known = this.interfaces.get(key);
    if (known || !this.sink) return known ?? far;
    const description = printable(`${(isDevcap && far.description) || device} ${target.description}`);
    const added = this.sink.addInterface({
      linkType: far.linkType,
      snaplen: far.snaplen,
      name,
      description,
      filter: isDevcap ? far.filter : filter || undefined,
      comments: [...(far.comments ?? []), clockComment(stream)],
    });
    this.interfaces.set(key, added);
    // A far devcap warns of its own copies.
    const mayWarn = !isDevcap || this.targets.size > 1 || this.options.dedup;
    this.hasSeveralLinks ||= mayWarn && (this.interfaces.size > 1 || this.targets.size > 1 || isCooked(far.linkType));
    this.request.reporter.note(`capturing on ${name}, with ${tool}`);
    return added;
  }

  private retire(target: Target, failure: FarFailure | undefined): void {
    this.targets.delete(target);
    const awaitsMore = this.isOpenEnded && !this.stopping.signal.aborted && (this.hasCaptured || !failure);
    const isLast = this.targets.size === 0 && !awaitsMore;
    const message = failure && printable(`${labelOf(target)}: ${failure.message}`);
    this.hasFailed ||= failure !== undefined;
    if (failure) this.recordFailure(target, failure, '', !isLast);
    if (isLast) this.end(message === undefined ? undefined : new DevcapError(message, failure?.exitCode ?? 0));
    else if (this.targets.size === 0) this.onReady();
  }

  private recordFailure(target: Target, { message, gist }: FarFailure, sequel: string, warns = true): void {
    // What a stream says at its loss is from after the login.
    this.record(`${labelOf(target)}: ${message.startsWith(LOST) ? message : gist}${sequel}`);
    if (warns) this.request.reporter.warn(`${labelOf(target)}: ${message}${sequel}`, this.sink !== undefined);
  }

  /** Tells the trace and, in the given way, the user. */
  private record(event: string, way?: 'note' | 'warn', mark = NOT_SEEN): void {
    this.sink?.comment(mark + printable(event));
    if (way) this.request.reporter[way](event, this.sink !== undefined);
  }
}
