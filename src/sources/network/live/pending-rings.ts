// A container's link exists before its name can be known. So each new link gets a ring at once, in which its first
// frames wait until it turns out to be wanted. The rings of the others are never read.
import { now } from '../../../lifetime/clock.ts';
import { allEnds, isEngineMade } from './survey/names.ts';
import type { End, Topology } from './survey/topology.ts';
import type { TapOpener } from './taps/opener.ts';
import type { Tap } from './taps/tap.ts';

const MOST_RINGS = 8;
/** Between a pod's network and its containers lies the download of their images. */
const LIFE_MS = 60_000;
/** How long a wanted link may wait for the name and the addresses by which it is to be described. */
const SET_UP_MS = 2000;

const keyOf = ({ namespace, index }: End): string => `${namespace.inode} ${index}`;

export class PendingRings {
  private readonly rings = new Map<string, { readonly tap: Tap; readonly since: number }>();
  private isClosed = false;
  private seen: Set<string> | undefined;

  constructor(private readonly opener: TapOpener) {}

  /** Opens rings for the links that are new since the last call and `isFree`, and closes those that have expired. */
  async update(topology: Topology, isFree: (end: End) => boolean): Promise<void> {
    const ends = allEnds(topology).filter(({ namespace }) => !namespace.isOwn);
    const before = this.seen;
    this.seen = new Set(ends.map(keyOf));
    for (const [key, { since }] of this.rings) {
      if (!this.seen.has(key) || now() > since + LIFE_MS) this.release(key);
    }
    const fresh = ends.filter((end) => before?.has(keyOf(end)) === false && isFree(end));
    await Promise.all(fresh.slice(-MOST_RINGS).map((end) => this.open(end)));
  }

  /** Whether a new end had better wait in its ring, until it is up and its container has started. */
  isUnready(end: End | undefined): boolean {
    if (!end?.link || end.namespace.isOwn) return false;
    const { owner, names } = end.namespace;
    if (end.link.state === 'up' && (owner?.containers.length || !isEngineMade(names[0]))) return false;
    const ring = this.rings.get(keyOf(end));
    return ring ? now() < ring.since + SET_UP_MS : this.seen?.has(keyOf(end)) === false;
  }

  /** Hands over the ring of an end, if there is one. */
  take(end: End | undefined): { end: End; tap: Tap } | undefined {
    const ring = end && this.rings.get(keyOf(end));
    if (!ring) return undefined;
    this.rings.delete(keyOf(end));
    return { end, tap: ring.tap };
  }

  close(): void {
    this.isClosed = true;
    for (const key of this.rings.keys()) this.release(key);
  }

  private async open(end: End): Promise<void> {
    const tap = await this.opener.tryRing(end, { devices: MOST_RINGS });
    if (!tap) return;
    if (this.rings.size === MOST_RINGS) this.release(this.rings.keys().next().value as string);
    this.rings.set(keyOf(end), { tap, since: now() });
    if (this.isClosed) this.close();
    else tap.start?.();
  }

  private release(key: string): void {
    this.rings.get(key)?.tap.close();
    this.rings.delete(key);
  }
}
