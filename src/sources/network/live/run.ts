import { LinkType } from '../../../capfile/frame.ts';
import { now, timeOfDay } from '../../../lifetime/clock.ts';
import { ringsClosed } from '../../../linux/packet-ring.ts';
import { FaultError } from '../../../support/errors.ts';
import { counted, printable } from '../../../support/printable.ts';
import type { Reporter, Sink } from '../../kit/source.ts';
import type { Attachment, AttachmentListener, Attachments } from './attachments.ts';
import type { PairFinder } from './finder.ts';
import { LoopbackWatch } from './loopback-watch.ts';
import type { VethOptions } from './options.ts';
import { SilentLinks } from './silent-links.ts';
import { describePair } from './survey/names.ts';
import { DedupSink } from './taps/dedup-sink.ts';
import { Merger, type MergerInput } from './taps/merger.ts';
import type { TapOpener } from './taps/opener.ts';

/** How often drops are counted and namespaces checked. */
const CHECK_INTERVAL_MS = 250;
const SILENCE_INTERVAL_MS = 2000;
const DROP_REPORT_INTERVAL_MS = 2000;

interface PairInput extends MergerInput {
  unreportedDrops: number;
  nextDropReport: number;
}

/** Writes the attachments' frames and events to a sink until it is stopped, or the last end is lost. */
export class PairRun implements AttachmentListener {
  private readonly inputs = new Map<Attachment, PairInput>();
  private readonly merger: Merger;
  private readonly duplicates: DedupSink;
  private readonly silentLinks: SilentLinks;
  private readonly loopbacks: LoopbackWatch;
  private nextExplanation = 0;
  private end: (error?: unknown) => void = () => {};

  constructor(
    private readonly sink: Sink,
    private readonly attachments: Attachments,
    private readonly finder: PairFinder,
    private readonly opener: TapOpener,
    private readonly options: VethOptions,
    private readonly reporter: Reporter,
  ) {
    this.silentLinks = new SilentLinks(attachments, options, opener.bpf);
    this.loopbacks = new LoopbackWatch(opener, reporter, options);
    this.duplicates = new DedupSink(sink, reporter, options.dedup, () => this.inputs.size > 1);
    this.merger = new Merger(
      sink,
      () => this.releaseEnded(),
      (error) => this.end(error),
    );
  }

  async run(): Promise<undefined> {
    const { attachments, sink } = this;
    const timer = setInterval(() => this.check(), CHECK_INTERVAL_MS);
    try {
      await new Promise<void>((resolve, reject) => {
        this.end = (error) => (error === undefined ? resolve() : reject(error));
        attachments.listener = this;
        this.begin(attachments.all);
        this.finder.run({
          added: (attachment) => this.begin([attachment]),
          named: (names) => sink.addNames(names),
          failed: this.end,
        });
        if (sink.signal.aborted) this.stop();
        else sink.signal.addEventListener('abort', () => this.stop(), { once: true });
      });
    } finally {
      clearInterval(timer);
      this.duplicates.report();
      attachments.listener = undefined;
      for (const [attachment, input] of this.inputs) {
        this.merger.remove(input);
        this.loopbacks.remove(attachment);
      }
      this.inputs.clear();
      await ringsClosed();
    }
  }

  stateChanged({ name }: Attachment, news: string): void {
    this.record(`${name}: ${news}`);
  }

  lost(): void {
    this.merger.schedule();
  }

  anyChanged(): void {
    this.finder.hurry();
  }

  private begin(added: readonly Attachment[]): void {
    const { snaplen, bpf: filter } = this.opener;
    for (const attachment of added) {
      const { name, end, tap } = attachment;
      const description = printable(describePair(end));
      const captureInterface = this.sink.addInterface({
        linkType: end.link?.framing === 'ip' ? LinkType.raw : LinkType.ethernet,
        snaplen,
        name,
        description,
        filter,
      });
      const input = { tap, captureInterface, output: this.duplicates, unreportedDrops: 0, nextDropReport: 0 };
      this.inputs.set(attachment, input);
      if (tap.hasDropCount === false) this.sink.awaitDrops?.(captureInterface, 1);
      tap.start?.();
      this.merger.add(input);
      this.reporter.note(`capturing on ${name}: ${description}`);
      // Whoever names the devices has chosen against the others.
      if (this.options.device.length === 0) this.loopbacks.add(attachment).catch((error) => this.end(error));
    }
    this.attachments.refresh(added);
    this.explainSilence(added);
  }

  private stop(): void {
    this.finder.close();
    this.attachments.readEvents();
    if (this.inputs.size > 0) this.explainSilence();
    for (const { tap } of this.inputs.values()) tap.stop();
    this.merger.schedule();
  }

  private check(): void {
    this.attachments.check();
    this.loopbacks.check();
    if (now() > this.nextExplanation && this.inputs.size > 0 && !this.sink.signal.aborted) this.explainSilence();
    for (const [attachment, input] of this.inputs) this.countDrops(attachment, input);
    this.releaseEnded();
  }

  private explainSilence(captured: readonly Attachment[] = [...this.inputs.keys()]): void {
    this.nextExplanation = now() + SILENCE_INTERVAL_MS;
    if (!this.duplicates.hasHadFrames) this.sink.explainSilence?.(this.silentLinks.explain(captured));
  }

  private countDrops({ name }: Attachment, input: PairInput, isLast = false): void {
    const drops = input.tap.takeDrops();
    if (drops > 0) this.sink.dropped(input.captureInterface, drops);
    input.unreportedDrops += drops;
    if (input.unreportedDrops === 0 || (!isLast && now() < input.nextDropReport)) return;
    const advice = this.sink.congested ? 'the reader is too slow' : 'a larger --buffer-size or a filter may help';
    this.record(`${name}: the kernel dropped ${counted(input.unreportedDrops, 'frame')}`, `; ${advice}`);
    input.unreportedDrops = 0;
    input.nextDropReport = now() + DROP_REPORT_INTERVAL_MS;
  }

  private releaseEnded(): void {
    const isStopping = this.sink.signal.aborted;
    for (const [attachment, input] of this.inputs) {
      if (!input.tap.ended) continue;
      // The kernel's account of a deleted link is clearer than dumpcap's.
      if (input.tap.failure !== undefined) this.attachments.readEvents();
      this.countDrops(attachment, input, true);
      if (input.tap.hasDropCount) this.sink.awaitDrops?.(input.captureInterface, -1);
      this.inputs.delete(attachment);
      this.merger.remove(input);
      this.loopbacks.check();
      this.loopbacks.remove(attachment);
      this.attachments.remove(attachment);
      const loss = attachment.loss ?? (input.tap.failure && `${attachment.name}: ${input.tap.failure}`);
      if (loss === undefined) continue;
      if (this.inputs.size > 0 || this.options.follow || isStopping) this.record(loss);
      else this.fail(loss);
      this.finder.hurry();
    }
    if (isStopping && this.inputs.size === 0) this.end();
  }

  private fail(loss: string): void {
    this.sink.comment(printable(loss));
    this.end(new FaultError(`${printable(loss)}, which ends the capture; with --follow it waits for it to return`));
  }

  /** Tells the user, and the trace. A comment rides on a later frame, so it says when the event was. */
  private record(event: string, advice = ''): void {
    this.sink.comment(`${printable(event)} (${new Date(timeOfDay()).toISOString()})`);
    this.reporter.warn(event + advice, true);
  }
}
