// The ends that are being captured, and what becomes of their links and namespaces.
import type { Link, LinkChange, LinkState } from '../../../linux/links.ts';
import { describeNamespace } from './survey/names.ts';
import type { End, Namespace } from './survey/topology.ts';
import { type LinkListener, NamespaceWatch } from './survey/watch.ts';
import type { Tap } from './taps/tap.ts';

const STATE_NEWS: Readonly<Record<LinkState, string>> = {
  up: 'link up',
  down: 'link down',
  'no carrier': 'link down (its peer is down)',
};

export interface Attachment {
  readonly end: End;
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
  /** A veth device that is not captured has appeared or changed. */
  otherLinkChanged(): void;
}

const keyOf = (inode: number, index: number): string => `${inode} ${index}`;

export class Attachments implements LinkListener {
  listener: AttachmentListener | undefined;
  private readonly byKey = new Map<string, Attachment>();
  private readonly watches = new Map<number, NamespaceWatch>();

  get all(): Attachment[] {
    return [...this.byKey.values()];
  }

  has(end: End | undefined): boolean {
    return end !== undefined && this.byKey.has(keyOf(end.namespace.inode, end.index));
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

  /** Releases the device and, with its last one, the namespace. */
  remove({ end: { namespace, index }, tap }: Attachment): void {
    tap.close();
    this.byKey.delete(keyOf(namespace.inode, index));
    if (namespace.isOwn || this.inside(namespace.inode).length > 0) return;
    this.watches.get(namespace.inode)?.close();
    this.watches.delete(namespace.inode);
  }

  watch(namespace: Namespace): void {
    if (!this.watches.has(namespace.inode)) this.watches.set(namespace.inode, new NamespaceWatch(namespace, this));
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
    for (const watch of this.watches.values()) {
      if (!watch.isAbandoned()) continue;
      for (const attachment of this.inside(watch.inode)) {
        this.lose(attachment, `was deleted with its namespace (${describeNamespace(attachment.end.namespace)})`);
      }
    }
  }

  readEvents(): void {
    for (const watch of this.watches.values()) watch.read();
  }

  linkChanged(watch: NamespaceWatch, link: Link, change: LinkChange): void {
    const attachment = this.byKey.get(keyOf(watch.inode, link.index));
    if (!attachment) {
      if (link.kind === 'veth') this.listener?.otherLinkChanged();
    } else if (change === 'changed') this.setState(attachment, link.state);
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

  private inside(inode: number): Attachment[] {
    return this.all.filter(({ end }) => end.namespace.inode === inode);
  }

  private setState(attachment: Attachment, state: LinkState): void {
    // Between "down" and "no carrier" nothing changes for the frames.
    const isNews = (state === 'up') !== (attachment.state === 'up') && attachment.loss === undefined;
    if (!this.listener) return;
    attachment.state = state;
    if (isNews) this.listener.stateChanged(attachment, STATE_NEWS[state]);
  }

  private lose(attachment: Attachment, how: string): void {
    if (attachment.loss !== undefined) return;
    attachment.loss = `${attachment.name} ${how}`;
    attachment.tap.stop();
    this.listener?.lost(attachment);
  }
}
