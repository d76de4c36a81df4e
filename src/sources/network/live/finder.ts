// Attaches to the ends that the options choose: once, or with --follow again and again. It also keeps the names of
// addresses current.
import type { AddressName } from '../../../capfile/address-names.ts';
import { now } from '../../../lifetime/clock.ts';
import { expectRings } from '../../../linux/packet-ring.ts';
import { DevcapError, errorCode, UsageError } from '../../../support/errors.ts';
import type { Attachment, Attachments } from './attachments.ts';
import type { LinkRequest } from './options.ts';
import { PendingRings } from './pending-rings.ts';
import type { Wanted } from './selection/devices.ts';
import { NotFoundError } from './selection/problems.ts';
import { type Selected, type Selection, Selector } from './selection/select.ts';
import { addressNames } from './survey/address-names.ts';
import { allEnds, endNamer } from './survey/names.ts';
import { Surveyor } from './survey/surveyor.ts';
import type { End, Topology } from './survey/topology.ts';
import { PermissionError, type TapOpener } from './taps/opener.ts';

const SEARCH_INTERVAL_MS = 200;
/** On a machine with many namespaces, searching takes no more than a part in this many of the time. */
const IDLE_RATIO = { polling: 50, settling: 10, afterEvent: 2 } as const;
/** A container's process and its record come some time after its link, and bring no event. */
const SETTLING_MS = 3000;

/** A watch keeps a deleted namespace alive for a moment, which is worth it only when surveys are slow. */
const MANY_LINKS = 16;

export interface FinderListener {
  added(attachment: Attachment): void;
  named(names: readonly AddressName[]): void;
  failed(error: unknown): void;
}

/** An engine makes a pair in one namespace, and takes it back there, while the pair is down. */
function isInTransit({ link, peer, namespace }: End): boolean {
  return link?.state !== 'up' && peer?.namespace === namespace;
}

function asProblem(error: unknown): DevcapError {
  if (error instanceof DevcapError) return error;
  if (errorCode(error) === 'ENOENT') return new NotFoundError('its namespace has just ended');
  throw error;
}

export class PairFinder {
  private readonly selector: Selector;
  private readonly pendingRings: PendingRings;
  private listener: FinderListener | undefined;
  private names: readonly AddressName[] = [];
  /** What the last search had to say, which is not said again. */
  private reported = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private searchMs = 0;
  private searchedAt = 0;
  private eventAt = Number.NEGATIVE_INFINITY;
  private isHurried = false;
  private isSearching = false;
  private isClosed = false;

  constructor(
    private readonly selection: Selection,
    private readonly opener: TapOpener,
    private readonly attachments: Attachments,
    private readonly request: LinkRequest,
  ) {
    const surveyor = new Surveyor(request.places, (inode) => attachments.readerOf(inode));
    this.selector = new Selector(selection, surveyor, request.oneLinkType);
    this.pendingRings = new PendingRings(opener);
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
    await this.pendingRings.update(selected.topology, () => false);
    this.names = this.namesIn(selected.topology);
    for (const { message } of selected.problems) this.request.reporter.note(`waiting, since ${message.split(';')[0]}`);
    this.report(selected, problems);
  }

  /** Goes on searching until it is closed. */
  run(listener: FinderListener): void {
    this.listener = listener;
    listener.named(this.names);
    this.searchedAt = now();
    this.plan();
  }

  /** Brings the next search forward. */
  hurry(): void {
    this.eventAt = now();
    if (this.isHurried) return;
    this.isHurried = true;
    this.plan();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.pendingRings.close();
  }

  /** Without --follow a search only finds names, so it is never urgent, and is made only after an event. */
  private plan(): void {
    const { follow } = this.selection;
    const isSettling = now() < this.eventAt + SETTLING_MS;
    if (this.isSearching || this.isClosed || !this.listener || !(follow || isSettling)) return;
    const ratio = follow && isSettling ? IDLE_RATIO.settling : IDLE_RATIO.polling;
    const usual = Math.max(SEARCH_INTERVAL_MS, ratio * this.searchMs);
    clearTimeout(this.timer);
    const search = (): void => void this.search().catch(this.listener?.failed);
    const rest = follow && this.isHurried ? IDLE_RATIO.afterEvent * this.searchMs : usual;
    this.timer = setTimeout(search, Math.max(0, this.searchedAt + rest - now()));
  }

  private async search(): Promise<void> {
    this.isSearching = true;
    this.attachments.readOwnEvents();
    this.isHurried = false;
    const began = process.cpuUsage();
    const topology = await this.selector.survey();
    const { user, system } = process.cpuUsage(began);
    this.searchMs = (user + system) / 1000;
    this.attachments.update(allEnds(topology));
    if (this.selection.follow && !this.isClosed) await this.follow(topology);
    if (!this.isClosed) this.listener?.named(this.namesIn(topology));
    this.isSearching = false;
    this.searchedAt = now();
    this.plan();
  }

  private async follow(topology: Topology): Promise<void> {
    const { pendingRings } = this;
    const selected = this.selector.select(topology);
    const { device, container, netns, pid } = this.selection;
    const takesAll = device.length + netns.length + pid.length === 0;
    const goesByName = takesAll || container.length > 0 || device.some((name) => name.includes('/'));
    const isEarly = (end: End): boolean =>
      goesByName && (pendingRings.isUnready(end) || pendingRings.isUnready(end.peer));
    const isPassing = (end: End): boolean => isInTransit(end) || this.attachments.isOrphan(end);
    const wanted = selected.wanted.filter(({ end, isNamed }) => isNamed || !(isPassing(end) || isEarly(end)));
    const problems = await this.attach(topology, wanted);
    if (this.isClosed) return;
    await pendingRings.update(topology, (end) => goesByName && !this.isCaptured(end));
    this.report(selected, [...selected.problems, ...problems]);
  }

  private isCaptured(end: End): boolean {
    return this.attachments.has(end) || this.attachments.has(end.peer);
  }

  private namesIn(topology: Topology): AddressName[] {
    return addressNames(topology, (end) => this.attachments.has(end));
  }

  /** A pair is captured at both ends only if the user named both. */
  private missing(wanted: readonly Wanted[]): Wanted[] {
    const named = new Set<End | undefined>(wanted.filter(({ isNamed }) => isNamed).map(({ end }) => end));
    const chosen = new Set<End | undefined>();
    return wanted.filter(({ end }) => {
      const rivals = named.has(end) && named.has(end.peer) ? [end] : [end, end.peer];
      if (rivals.some((each) => chosen.has(each) || this.attachments.has(each))) return false;
      chosen.add(end);
      return true;
    });
  }

  private async attach(topology: Topology, wanted: readonly Wanted[]): Promise<DevcapError[]> {
    const { attachments, pendingRings } = this;
    const missing = this.missing(wanted);
    if (missing.length === 0) return [];
    expectRings(missing.length);
    const results = await Promise.allSettled(
      missing.map(({ end, isNamed }) => {
        const waiting = pendingRings.take(end) ?? (isNamed ? undefined : pendingRings.take(end.peer));
        return waiting ?? this.opener.open(end, wanted.length);
      }),
    );
    const nameOf = endNamer(topology);
    const errors = results.flatMap((result, index) => {
      if (result.status === 'rejected') return [result.reason];
      const [{ end, tap }, asked] = [result.value, missing[index].end];
      if (this.isClosed || attachments.has(end)) {
        tap.close();
        return [];
      }
      try {
        const attachment = attachments.add(end, nameOf(end), tap);
        if (end !== asked && (end.namespace.isOwn || !asked.link)) {
          this.request.reporter.note(`${nameOf(asked)} needs privilege, so its peer is captured instead`);
        }
        this.listener?.added(attachment);
        return [];
      } catch (error) {
        return [error];
      }
    });
    if (this.selection.follow && !this.isClosed && wanted.length > MANY_LINKS) attachments.watchPeers();
    return errors.map(asProblem);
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
