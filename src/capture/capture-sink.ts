import { type AddressName, addressBytes, HostNames, NameTable } from '../capfile/address-names.ts';
import {
  type CaptureInterface,
  Frame,
  type InterfaceDescription,
  LinkType,
  MAX_FRAME_BYTES,
} from '../capfile/frame.ts';
import type { FrameBatch } from '../capfile/frame-batch.ts';
import type { Dissector } from '../dissection/dissector.ts';
import type { Filter } from '../filter/filter.ts';
import type { HeldPieces } from '../offline/saved-matches.ts';
import { markerBytes, markerInterface } from '../protocols/link/marker.ts';
import { Timeline } from '../sources/kit/clock.ts';
import type { Sink } from '../sources/kit/source.ts';
import { untilAborted } from '../support/abort.ts';
import { counted } from '../support/printable.ts';
import type { Destination } from './destination.ts';
import type { Tally } from './tally.ts';

/** How long a comment waits for a frame to ride on. */
const COMMENT_WAIT_MS = 300;
/** How long a drop may be missing from a trace that is read as it grows, or is never finished. */
const DROP_WAIT_MS = 1000;
const MAX_WAITING_COMMENTS = 64;
/** dumpcap ends a capture at a longer block from a pipe. This leaves room for the block's header, flags and end. */
const MAX_PIPED_BYTES = MAX_FRAME_BYTES - 48;

const commentBytes = (comments: readonly string[]): number =>
  comments.reduce((sum, text) => sum + Buffer.byteLength(text) + 7, 0);

export interface SinkSettings {
  /** Absent when nothing needs frames decoded. */
  readonly dissector?: Dissector;
  readonly filters: readonly Filter[];
  readonly pieces?: HeldPieces<Frame>;
  readonly count?: number;
  readonly emulated: boolean;
  /** The source's, for a marker that comes before any interface. */
  readonly linkType: number;
  /** There a comment may get a frame of its own, and a frame with its comments must fit dumpcap's limit. */
  readonly inWireshark: boolean;
}

/** Takes a source's frames through the filters and the count to the destination. */
export class CaptureSink implements Sink {
  readonly signal: AbortSignal;
  private readonly tests: readonly (() => boolean)[];
  private readonly dissector: Dissector | undefined;
  private names: NameTable | undefined;
  private hostNames: HostNames | undefined;
  private room: number;
  private seen = 0;
  private begun = false;
  /** How many frames were left out since the pause began, or -1. */
  skipped = -1;
  private comments: string[] = [];
  /** How many of `comments` are in the trace's statistics already. */
  private commentsSaved = 0;
  private commentTimer: NodeJS.Timeout | undefined;
  private dropTimer: NodeJS.Timeout | undefined;
  private markers: CaptureInterface | undefined;

  constructor(
    private readonly destination: Destination,
    readonly tally: Tally,
    private readonly settings: SinkSettings,
    private readonly stop: AbortController,
  ) {
    const { dissector } = settings;
    this.dissector = dissector;
    this.tests = dissector ? settings.filters.map((filter) => filter.bind(dissector.packet)) : [];
    this.room = settings.count ?? Number.POSITIVE_INFINITY;
    this.signal = stop.signal;
    destination.onEnd = () => this.refuseMore();
  }

  get congested(): boolean {
    return this.destination.congested;
  }

  get isFull(): boolean {
    return this.room === 0;
  }

  drained(): Promise<void> {
    if (!this.congested || this.signal.aborted) return Promise.resolve();
    return untilAborted(this.destination.drained(), this.signal);
  }

  /** Writes the header, with the interfaces that are known by now. */
  begin(): void {
    if (this.begun) return;
    this.begun = true;
    this.destination.begin(this.tally.interfaces);
    if (this.names) this.destination.names?.(this.names.all);
  }

  addInterface(description: InterfaceDescription): CaptureInterface {
    const captureInterface = this.tally.add(description);
    if (this.begun) this.destination.declare(captureInterface);
    if (captureInterface.id === 0 && this.comments.length > 0 && !this.settings.emulated) this.saveSoon();
    return captureInterface;
  }

  addNames(names: readonly AddressName[]): void {
    this.names ??= new NameTable();
    const news = this.names.add(names);
    if (this.begun) this.destination.names?.(news);
    for (const each of this.dissector ? news : []) {
      const bytes = addressBytes(each);
      this.hostNames ??= new HostNames();
      if (bytes && each.name) this.hostNames.add(bytes, each.name);
    }
  }

  write(frame: Frame): void {
    if (this.room === 0) return;
    if (!this.begun) this.begin();
    this.tally.receive(frame);
    if (this.settings.inWireshark) this.fitPipe(frame);
    if (this.skipped >= 0) this.skipped++;
    else if (this.comments.length === 0) this.pass(frame);
    else this.passWithComments(frame);
  }

  writeBatch(captureInterface: CaptureInterface, batch: FrameBatch): boolean {
    const needsEach =
      this.dissector !== undefined || this.settings.inWireshark || this.skipped >= 0 || this.comments.length > 0;
    if (needsEach || batch.count >= this.room || !this.destination.batch) return false;
    this.begin();
    this.room -= batch.count;
    this.seen += batch.count;
    this.tally.captureBatch(captureInterface, batch);
    this.destination.batch(captureInterface, batch);
    return true;
  }

  dropped(captureInterface: CaptureInterface, count: number): void {
    this.tally.drop(captureInterface, count);
    if (!this.settings.emulated) this.dropTimer ??= setTimeout(() => this.saveDrops(), DROP_WAIT_MS);
  }

  explainSilence(cause: string): void {
    this.tally.silence = cause;
  }

  awaitDrops(captureInterface: CaptureInterface, change: 1 | -1): void {
    this.tally.awaitDrops(captureInterface, change);
  }

  /** An emulator's comments always wait for a frame: a timer would make its bytes differ from run to run. */
  comment(text: string, urgent = !this.settings.emulated): void {
    this.comments.push(text);
    if (this.comments.length > MAX_WAITING_COMMENTS) this.saveComments();
    else if (urgent) this.saveSoon();
  }

  /** Frames that come during a pause are left out, and a comment says how many. */
  setPaused(paused: boolean): void {
    if (paused === this.skipped >= 0) return;
    if (!paused) this.comment(`Resumed; ${counted(this.skipped, 'frame')} left out during the pause`, true);
    this.skipped = paused ? 0 : -1;
  }

  /** Ends the trace with its statistics. */
  finish(): void {
    this.begin();
    this.saveComments(true);
    clearTimeout(this.dropTimer);
    this.destination.statistics(this.tally.statistics());
  }

  private saveSoon(): void {
    this.commentTimer ??= setTimeout(() => this.saveComments(), COMMENT_WAIT_MS);
  }

  private saveDrops(): void {
    this.dropTimer = undefined;
    this.destination.statistics(new Map([...this.tally.statistics()].filter(([, { dropped }]) => dropped)));
  }

  private fitPipe(frame: Frame): void {
    const room = MAX_PIPED_BYTES - commentBytes(frame.comments);
    if (frame.capturedLength + commentBytes(this.comments) <= room) return;
    this.saveComments();
    frame.capturedLength = Math.max(0, Math.min(frame.capturedLength, room));
  }

  private pass(frame: Frame): boolean {
    frame.number = ++this.seen;
    const { dissector } = this;
    if (dissector !== undefined) {
      frame.hostNames = this.hostNames;
      dissector.dissect(frame);
      const isMatch = this.tests.every((test) => test());
      for (const piece of this.settings.pieces?.next(isMatch) ?? []) this.keep(piece, true);
      if (!isMatch) return false;
      dissector.markDisplayed();
    }
    this.keep(frame);
    if (--this.room <= 0) this.refuseMore();
    return true;
  }

  private keep(frame: Frame, isPiece = false): void {
    this.destination.frame(frame, isPiece);
    this.tally.captured++;
    this.tally.bytes += frame.capturedLength;
  }

  private passWithComments(frame: Frame): void {
    const own = frame.comments;
    frame.comments = [...this.comments, ...own];
    if (this.pass(frame)) this.forgetComments();
    frame.comments = own;
  }

  private forgetComments(): void {
    this.comments = [];
    this.commentsSaved = 0;
  }

  /** Records comments that no frame came for. */
  private saveComments(isLast = false): void {
    clearTimeout(this.commentTimer);
    this.commentTimer = undefined;
    const comments = this.comments.slice(this.commentsSaved);
    if (comments.length === 0) return;
    this.begin();
    if (this.settings.inWireshark) {
      // A marker must have the link type of the trace, which on a network only its first interface tells.
      if (!isLast && this.tally.interfaces.length === 0 && this.settings.linkType !== LinkType.exportedPdu) {
        this.comments = this.comments.slice(-MAX_WAITING_COMMENTS);
        return;
      }
      for (const text of comments) this.writeMarker(text);
      this.forgetComments();
      return;
    }
    const [first] = this.tally.statistics();
    if (first) this.destination.statistics(new Map([[first[0], { ...first[1], comments }]]));
    this.comments = this.comments.slice(-MAX_WAITING_COMMENTS / 2);
    this.commentsSaved = this.comments.length;
  }

  private writeMarker(text: string): void {
    const [first] = this.tally.interfaces;
    const own = markerInterface(first ?? this.settings);
    this.markers ??= own ? this.addInterface(own) : first;
    const frame = new Frame();
    frame.interface = this.markers;
    frame.comments = [text];
    frame.setBytes(markerBytes(this.markers, text));
    new Timeline(this.tally.now).stamp(frame, 0);
    this.destination.frame(frame);
  }

  private refuseMore(): void {
    this.room = 0;
    this.stop.abort();
  }
}
