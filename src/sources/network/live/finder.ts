// Attaches to the ends that the options choose: once, or with --follow again and again.
import { DevcapError, errorCode, UsageError } from '../../../support/errors.ts';
import type { Reporter } from '../../kit/source.ts';
import type { Attachment, Attachments } from './attachments.ts';
import { NotFoundError, type Selected, type Selection, select } from './selection/select.ts';
import { endNamer } from './survey/names.ts';
import { type Access, PermissionError } from './taps/access.ts';

const SEARCH_INTERVAL_MS = 200;
/** On a machine with many namespaces, searching takes no more than a part in this many of the time. */
const IDLE_RATIO = { polling: 20, afterEvent: 2 } as const;

type OnAdded = (attachment: Attachment) => void;

interface Search {
  readonly added: Attachment[];
  readonly problems: DevcapError[];
}

export class PairFinder {
  /** The last search's problems, which are not reported again. */
  private reported = new Set<string>();
  private timer: NodeJS.Timeout | undefined;
  private searchMs = 0;
  private isHurried = false;
  private isClosed = false;
  private searchAgain: () => void = () => {};

  constructor(
    private readonly selection: Selection & { readonly follow: boolean },
    private readonly access: Access,
    private readonly attachments: Attachments,
    private readonly reporter: Reporter,
  ) {}

  /** Throws unless a capture makes sense. With `strict`, any pair that lacks permission is a reason not to begin. */
  async start(strict: boolean): Promise<void> {
    const { follow, device } = this.selection;
    const selected = select(this.selection);
    const unmet = selected.problems.find((problem) => !(follow && problem instanceof NotFoundError));
    if (unmet) throw unmet;
    const { added, problems } = await this.attach(selected);
    const needsEach = device.length > 0 && selected.wanted.every(({ isNamed }) => isNamed);
    const fatal = problems.find((problem) => {
      if (problem instanceof UsageError || (problem instanceof PermissionError && strict)) return true;
      return (needsEach || added.length === 0) && (!follow || problem instanceof PermissionError);
    });
    if (fatal) throw fatal;
    if (follow) this.attachments.watch(selected.topology.namespaces[0]);
    for (const { message } of selected.problems) this.reporter.note(`waiting, since ${message.split(';')[0]}`);
    this.report(problems);
  }

  /** Searches until it is closed. */
  follow(onAdded: OnAdded, onError: (error: unknown) => void): void {
    this.searchAgain = () => {
      this.timer = undefined;
      this.search(onAdded).catch(onError);
    };
    this.plan();
  }

  /** Brings the next search forward. */
  hurry(): void {
    if (this.isHurried) return;
    this.isHurried = true;
    if (this.timer) this.plan();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private plan(): void {
    const polling = Math.max(SEARCH_INTERVAL_MS, IDLE_RATIO.polling * this.searchMs);
    clearTimeout(this.timer);
    this.timer = setTimeout(this.searchAgain, this.isHurried ? IDLE_RATIO.afterEvent * this.searchMs : polling);
  }

  private async search(onAdded: OnAdded): Promise<void> {
    this.isHurried = false;
    const began = process.cpuUsage();
    const selected = select(this.selection);
    const { user, system } = process.cpuUsage(began);
    this.searchMs = (user + system) / 1000;
    const { problems } = await this.attach(selected, onAdded);
    if (this.isClosed) return;
    this.report([...selected.problems, ...problems]);
    this.plan();
  }

  private async attach({ topology, wanted }: Selected, onAdded?: OnAdded): Promise<Search> {
    const { attachments } = this;
    const nameOf = endNamer(topology);
    const search: Search = { added: [], problems: [] };
    for (const { end, isNamed } of wanted) {
      // A pair is captured at both ends only if the user named both.
      const wantsBoth = isNamed && wanted.some((other) => other.isNamed && other.end === end.peer);
      if (attachments.has(end) || (attachments.has(end.peer) && !wantsBoth)) continue;
      try {
        const opened = await this.access.open(end, wanted.length);
        if (this.isClosed || attachments.has(opened.end)) {
          opened.tap.close();
          continue;
        }
        const attachment = attachments.add(opened.end, nameOf(opened.end), opened.tap);
        if (opened.end !== end) this.reporter.note(`${nameOf(end)} needs privilege, so its peer is captured instead`);
        search.added.push(attachment);
        onAdded?.(attachment);
      } catch (error) {
        if (error instanceof DevcapError) search.problems.push(error);
        else if (errorCode(error) === 'ENOENT') search.problems.push(new NotFoundError('its namespace has just ended'));
        else throw error;
      }
    }
    return search;
  }

  private report(problems: readonly DevcapError[]): void {
    const messages = new Set(problems.filter((each) => !(each instanceof NotFoundError)).map((each) => each.message));
    for (const message of messages) if (!this.reported.has(message)) this.reporter.warn(message);
    this.reported = messages;
  }
}
