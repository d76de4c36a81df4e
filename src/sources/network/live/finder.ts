// Attaches to the ends that the options choose: once, or with --follow again and again. It also keeps the names of
// addresses current.
import type { AddressName } from '../../../capfile/address-names.ts';
import { DevcapError, errorCode, UsageError } from '../../../support/errors.ts';
import type { Attachment, Attachments } from './attachments.ts';
import type { LinkRequest } from './request.ts';
import type { Wanted } from './selection/devices.ts';
import { NotFoundError } from './selection/problems.ts';
import { type Selected, type Selection, Selector } from './selection/select.ts';
import { Standby } from './standby.ts';
import { addressNames } from './survey/address-names.ts';
import { allEnds, endNamer } from './survey/names.ts';
import { Surveyor } from './survey/surveyor.ts';
import type { End, Topology } from './survey/topology.ts';
import { type Access, PermissionError } from './taps/access.ts';

const SEARCH_INTERVAL_MS = 200;
/** On a machine with many namespaces, searching takes no more than a part in this many of the time. */
const IDLE_RATIO = { polling: 50, settling: 10, afterEvent: 2 } as const;
/** A container's process and its record come some time after its link, and bring no event. */
const SETTLING_MS = 3000;

export interface FinderListener {
  added(attachment: Attachment): void;
  named(names: readonly AddressName[]): void;
  failed(error: unknown): void;
}

/** An engine makes a pair in one namespace, and takes it back there, while the pair is down. */
function isInTransit({ link, peer, namespace }: End): boolean {
  return link?.state !== 'up' && peer?.namespace === namespace;
}

export class PairFinder {
  private readonly selector: Selector;
  private readonly standby: Standby;
  private listener: FinderListener | undefined;
  private names: readonly AddressName[] = [];
  /** What the last search had to say, which is not said again. */
  private reported = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private searchMs = 0;
  private eventAt = Number.NEGATIVE_INFINITY;
  private isHurried = false;
  private isSearching = false;
  private isClosed = false;

  constructor(
    private readonly selection: Selection,
    private readonly access: Access,
    private readonly attachments: Attachments,
    private readonly request: LinkRequest,
  ) {
    this.selector = new Selector(selection, new Surveyor(request.places, (inode) => attachments.readerOf(inode)));
    this.standby = new Standby(access);
  }

  /** Throws unless a capture makes sense. With `strict`, any pair that lacks permission is a reason not to begin. */
  async start(strict: boolean): Promise<void> {
    const { follow, device } = this.selection;
    const selected = this.selector.select(await this.selector.survey());
    const unmet = selected.problems.find((problem) => !(follow && problem instanceof NotFoundError));
    if (unmet) throw unmet;
    const problems = await this.attach(selected.topology, selected.wanted);
    const needsEach = device.length > 0 && selected.wanted.every(({ isNamed }) => isNamed);
    const fatal = problems.find((problem) => {
      if (problem instanceof UsageError || (problem instanceof PermissionError && strict)) return true;
      return (needsEach || this.attachments.all.length === 0) && (!follow || problem instanceof PermissionError);
    });
    if (fatal) throw fatal;
    this.attachments.watch(selected.topology.namespaces[0]);
    this.standby.update(selected.topology, () => false);
    this.names = this.namesIn(selected.topology);
    for (const { message } of selected.problems) this.request.reporter.note(`waiting, since ${message.split(';')[0]}`);
    this.report(selected, problems);
  }

  /** Goes on searching until it is closed. */
  run(listener: FinderListener): void {
    this.listener = listener;
    listener.named(this.names);
    this.plan();
  }

  /** Brings the next search forward. */
  hurry(): void {
    this.eventAt = performance.now();
    if (this.isHurried) return;
    this.isHurried = true;
    this.plan();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.standby.close();
  }

  /** Without --follow a search only finds names, so it is never urgent, and is made only after an event. */
  private plan(): void {
    const { follow } = this.selection;
    const isSettling = performance.now() < this.eventAt + SETTLING_MS;
    if (this.isSearching || this.isClosed || !this.listener || !(follow || isSettling)) return;
    const ratio = follow && isSettling ? IDLE_RATIO.settling : IDLE_RATIO.polling;
    const usual = Math.max(SEARCH_INTERVAL_MS, ratio * this.searchMs);
    clearTimeout(this.timer);
    const search = (): void => void this.search().catch(this.listener?.failed);
    this.timer = setTimeout(search, follow && this.isHurried ? IDLE_RATIO.afterEvent * this.searchMs : usual);
  }

  private async search(): Promise<void> {
    this.isHurried = false;
    this.isSearching = true;
    const began = process.cpuUsage();
    const topology = await this.selector.survey();
    const { user, system } = process.cpuUsage(began);
    this.searchMs = (user + system) / 1000;
    this.attachments.update(allEnds(topology));
    if (this.selection.follow && !this.isClosed) await this.follow(topology);
    if (!this.isClosed) this.listener?.named(this.namesIn(topology));
    this.isSearching = false;
    this.plan();
  }

  private async follow(topology: Topology): Promise<void> {
    const { standby } = this;
    const selected = this.selector.select(topology);
    const { device, container, netns, pid } = this.selection;
    const isEarly = (end: End): boolean =>
      device.length === 0 && [end, end.peer].some((each) => standby.isAwaitingOwner(each));
    const wanted = selected.wanted.filter(({ end, isNamed }) => isNamed || !(isInTransit(end) || isEarly(end)));
    const problems = await this.attach(topology, wanted);
    if (this.isClosed) return;
    const takesAll = device.length + netns.length + pid.length === 0;
    const goesByName = takesAll || container.length > 0 || device.some((name) => name.includes('/'));
    standby.update(topology, (end) => goesByName && !this.isCaptured(end));
    this.report(selected, [...selected.problems, ...problems]);
  }

  private isCaptured(end: End): boolean {
    return this.attachments.has(end) || this.attachments.has(end.peer);
  }

  private namesIn(topology: Topology): AddressName[] {
    return addressNames(topology, (end) => this.attachments.has(end));
  }

  private async attach(topology: Topology, wanted: readonly Wanted[]): Promise<DevcapError[]> {
    const { attachments, standby } = this;
    const problems: DevcapError[] = [];
    let nameOf: ((end: End) => string) | undefined;
    for (const { end, isNamed } of wanted) {
      // A pair is captured at both ends only if the user named both.
      const wantsBoth = isNamed && wanted.some((other) => other.isNamed && other.end === end.peer);
      if (wantsBoth ? attachments.has(end) : this.isCaptured(end)) continue;
      nameOf ??= endNamer(topology);
      try {
        const waiting = standby.take(end) ?? (isNamed ? undefined : standby.take(end.peer));
        const opened = waiting ?? (await this.access.open(end, wanted.length));
        if (this.isClosed || attachments.has(opened.end)) {
          opened.tap.close();
          continue;
        }
        const attachment = attachments.add(opened.end, nameOf(opened.end), opened.tap);
        if (opened.end !== end && !waiting) {
          this.request.reporter.note(`${nameOf(end)} needs privilege, so its peer is captured instead`);
        }
        this.listener?.added(attachment);
      } catch (error) {
        if (error instanceof DevcapError) problems.push(error);
        else if (errorCode(error) === 'ENOENT') problems.push(new NotFoundError('its namespace has just ended'));
        else throw error;
      }
    }
    return problems;
  }

  private report({ warnings, notes }: Selected, problems: readonly DevcapError[]): void {
    const { reporter } = this.request;
    const messages = problems.filter((each) => !(each instanceof NotFoundError)).map((each) => each.message);
    const serious = new Set([...warnings, ...messages]);
    for (const text of [...serious, ...notes]) {
      if (!this.reported.has(text)) reporter[serious.has(text) ? 'warn' : 'note'](text);
    }
    this.reported = new Set([...serious, ...notes]);
  }
}
