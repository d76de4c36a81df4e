// The ends that are being captured, and what becomes of their links and namespaces.
import type { Link, LinkChange, LinkState } from '../../../linux/links.ts';
import { processStat } from '../../../linux/processes.ts';
import { errorCode } from '../../../support/errors.ts';
import { lazy } from '../../../support/lazy.ts';
import { describeContainer } from '../containers/container.ts';
import type { LinkReader } from './survey/link-reader.ts';
import { describeNamespace } from './survey/names.ts';
import { findNamespaces } from './survey/namespace-files.ts';
import type { End, Namespace } from './survey/topology.ts';
import { type LinkListener, NamespaceWatch } from './survey/watch.ts';
import type { Tap } from './taps/tap.ts';

const STATE_NEWS: Readonly<Record<LinkState, string>> = {
  up: 'link up',
  down: 'link down',
  'no carrier': 'link down (its peer is down)',
};

export interface Attachment {
  /** As it was last surveyed. */
  end: End;
  /** As --device takes it. */
  readonly name: string;
  readonly tap: Tap;
  state: LinkState | undefined;
  /** Why it is ending, if that is not because the capture is. */
  loss?: string;
}

export interface AttachmentListener {
  stateChanged(attachment: Attachment, news: string): void;
  /** Its tap has been stopped. */
  lost(attachment: Attachment): void;
  /** Some link or address of a watched namespace has changed. */
  anyChanged(): void;
}

const keyOf = (inode: number, index: number): string => `${inode} ${index}`;

/** An engine takes a container's links away only after its processes have ended, and some move them out first. */
function stoppedOwner({ namespace, peer }: End): string | undefined {
  const owners = [namespace, peer?.namespace].map((each) => each?.owner?.containers[0]);
  const stopped = owners.find((each) => each?.pid !== undefined && /^[ZX]?$/.test(processStat(each.pid)?.state ?? ''));
  return stopped && describeContainer(stopped);
}

export class Attachments implements LinkListener {
  listener: AttachmentListener | undefined;
  private readonly byKey = new Map<string, Attachment>();
  private readonly watches = new Map<number, NamespaceWatch>();
  /** The peers of ends that were lost. */
  private readonly orphans = new Set<string>();
  private ownWatch: NamespaceWatch | undefined;

  get all(): Attachment[] {
    return [...this.byKey.values()];
  }

  has(end: End | undefined): boolean {
    return end !== undefined && this.byKey.has(keyOf(end.namespace.inode, end.index));
  }

  /** Whether an end is only waiting for the kernel to clear away its peer's namespace. */
  isOrphan({ namespace, index, peer }: End): boolean {
    return peer === undefined && this.orphans.has(keyOf(namespace.inode, index));
  }

  /** Takes what a later survey has learnt of the ends. A container that has gone from it is remembered. */
  update(ends: readonly End[]): void {
    for (const end of ends) {
      const attachment = this.byKey.get(keyOf(end.namespace.inode, end.index));
      const isOwned = [end, end.peer].some((each) => each?.namespace.owner?.containers.length);
      if (attachment && isOwned) attachment.end = end;
    }
  }

  /** A watched namespace need not be read again until it changes. */
  readerOf(inode: number): LinkReader | undefined {
    return this.watches.get(inode)?.reader;
  }

  /** Takes over the tap, and closes it if the namespace has gone meanwhile. */
  add(end: End, name: string, tap: Tap): Attachment {
    try {
      this.watch(end.namespace);
    } catch (error) {
      tap.close();
      throw error;
    }
    const attachment = { end, name, tap, state: end.link?.state };
    this.byKey.set(keyOf(end.namespace.inode, end.index), attachment);
    return attachment;
  }

  /** Releases the device, and the namespaces that no other needs. */
  remove({ end, tap }: Attachment): void {
    tap.close();
    this.byKey.delete(keyOf(end.namespace.inode, end.index));
    for (const { namespace } of end.peer ? [end, end.peer] : [end]) {
      if (!namespace.isOwn && this.inside(namespace.inode).length === 0) this.unwatch(namespace.inode);
    }
  }

  /** Spares each later survey the namespaces at the far ends. */
  watchPeers(): void {
    for (const { peer } of this.all.map(({ end }) => end)) {
      try {
        if (peer?.link) this.watch(peer.namespace);
      } catch (error) {
        if (errorCode(error) !== 'ENOENT') throw error;
      }
    }
  }

  watch(namespace: Namespace): void {
    if (!this.watches.has(namespace.inode)) this.watches.set(namespace.inode, new NamespaceWatch(namespace, this));
    if (namespace.isOwn) this.ownWatch = this.watches.get(namespace.inode);
  }

  /** Catches up with what happened between the survey and now. */
  refresh(attachments: readonly Attachment[]): void {
    for (const inode of new Set(attachments.map(({ end }) => end.namespace.inode))) {
      this.watches.get(inode)?.read();
      this.watches.get(inode)?.list();
    }
  }

  /** Notices namespaces that only we still hold. */
  check(): void {
    const search = lazy(() => findNamespaces().namespaces);
    for (const watch of this.watches.values()) {
      if (!watch.isAbandoned(search)) continue;
      for (const attachment of this.inside(watch.inode)) {
        this.lose(attachment, `was deleted with its namespace (${describeNamespace(attachment.end.namespace)})`);
      }
      this.unwatch(watch.inode);
    }
  }

  /** Engines make their pairs in our namespace, so a survey must not see it as it was a moment ago. */
  readOwnEvents(): void {
    this.ownWatch?.read();
  }

  readEvents(): void {
    for (const watch of this.watches.values()) watch.read();
  }

  anyChanged(): void {
    this.listener?.anyChanged();
  }

  linkChanged(watch: NamespaceWatch, link: Link, change: LinkChange): void {
    const attachment = this.byKey.get(keyOf(watch.inode, link.index));
    if (change !== 'changed') this.orphans.delete(keyOf(watch.inode, link.index));
    if (!attachment) return;
    if (change === 'changed') this.setState(attachment, link.state);
    else this.lose(attachment, change === 'moved' ? 'was moved to another namespace' : 'was deleted');
  }

  linksListed(watch: NamespaceWatch, links: readonly Link[]): void {
    for (const attachment of this.inside(watch.inode)) {
      const link = links.find(({ index }) => index === attachment.end.index);
      if (link) this.setState(attachment, link.state);
      else this.lose(attachment, 'was deleted');
    }
  }

  close(): void {
    for (const { tap } of this.byKey.values()) tap.close();
    for (const watch of this.watches.values()) watch.close();
    this.byKey.clear();
    this.watches.clear();
  }

  private unwatch(inode: number): void {
    this.watches.get(inode)?.close();
    this.watches.delete(inode);
  }

  private inside(inode: number): Attachment[] {
    return this.all.filter(({ end }) => end.namespace.inode === inode);
  }

  private setState(attachment: Attachment, state: LinkState): void {
    // Between "down" and "no carrier" nothing changes for the frames.
    const isNews = (state === 'up') !== (attachment.state === 'up') && attachment.loss === undefined;
    if (!this.listener) return;
    attachment.state = state;
    if (isNews && !(state !== 'up' && stoppedOwner(attachment.end)))
      this.listener.stateChanged(attachment, STATE_NEWS[state]);
  }

  private lose(attachment: Attachment, how: string): void {
    if (attachment.loss !== undefined) return;
    const stopped = stoppedOwner(attachment.end);
    attachment.loss = stopped ? `${stopped} has stopped (${attachment.name})` : `${attachment.name} ${how}`;
    const { peer } = attachment.end;
    if (peer?.namespace.isOwn && how !== 'was deleted') this.orphans.add(keyOf(peer.namespace.inode, peer.index));
    attachment.tap.stop();
    this.listener?.lost(attachment);
  }
}
