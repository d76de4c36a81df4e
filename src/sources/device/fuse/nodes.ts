// The path of each node that the kernel knows, as learnt from replies.
import { ROOT_NODE } from '../../../protocols/devices/fuse/constants.ts';
import type { Whole } from '../../../protocols/devices/fuse/frame.ts';

/** Beyond this, the quarter that has been out of use for longest is dropped, and has no path until it is looked up again. */
export const MAX_NODES = 200_000;
const MAX_LINKS = 8;
/** No path is deeper, so a longer chain is a circle that a faulty daemon has made. */
const MAX_DEPTH = 2048;

export interface Link {
  readonly parent: Whole;
  readonly name: string;
}

interface Node {
  lookups: number;
  /** The latest last. */
  links: Link[];
  /** The last name that it had. */
  lost?: Link;
  used: number;
}

const keyOf = ({ parent, name }: Link): string => `${parent}/${name}`;

export const isDots = (name: string): boolean => name === '.' || name === '..';

export class Nodes {
  private readonly byId = new Map<Whole, Node>();
  private readonly byLink = new Map<string, Whole>();
  private clock = 0;

  get size(): number {
    return this.byId.size;
  }

  /** A file that is open but has no name left is marked as in /proc. */
  pathOf(id: Whole): string | undefined {
    let [path, mark] = ['', ''];
    for (let at = id, depth = 0; at !== ROOT_NODE; depth++) {
      const node = this.byId.get(at);
      const link = node?.links.at(-1) ?? node?.lost;
      if (!node || !link || depth === MAX_DEPTH) return undefined;
      if (node.links.length === 0) mark = ' (deleted)';
      node.used = ++this.clock;
      [path, at] = [`/${link.name}${path}`, link.parent];
    }
    return (path || '/') + mark;
  }

  /** The kernel has been told of a node, which has no name if it is a temporary file, or was found as `.` or `..`. */
  found(id: Whole, link?: Link): void {
    if (link) this.unlink(link);
    // A node of 0 says that the name does not exist.
    if (id === 0 || id === ROOT_NODE) return;
    if (this.byId.size >= MAX_NODES) this.makeRoom();
    const node = this.byId.get(id) ?? { lookups: 0, links: [], used: 0 };
    node.lookups++;
    node.used = ++this.clock;
    this.byId.set(id, node);
    if (link && !isDots(link.name)) this.link(id, link);
  }

  forget(id: Whole, lookups: number): void {
    const node = this.byId.get(id);
    if (!node) return;
    node.lookups -= lookups;
    if (node.lookups > 0) return;
    for (const link of node.links) this.byLink.delete(keyOf(link));
    this.byId.delete(id);
  }

  /** Gives the node that had the name. */
  unlink(link: Link): Whole | undefined {
    const id = this.byLink.get(keyOf(link));
    const node = id === undefined ? undefined : this.byId.get(id);
    if (!node) return undefined;
    this.byLink.delete(keyOf(link));
    node.links = node.links.filter(({ parent, name }) => parent !== link.parent || name !== link.name);
    node.lost = link;
    return id;
  }

  rename(from: Link, to: Link, exchanges: boolean): void {
    const [moved, replaced] = [this.unlink(from), this.unlink(to)];
    if (moved !== undefined) this.link(moved, to);
    if (replaced !== undefined && exchanges) this.link(replaced, from);
  }

  private link(id: Whole, link: Link): void {
    const node = this.byId.get(id);
    if (!node) return;
    if (node.links.length === MAX_LINKS) this.unlink(node.links[0]);
    node.links = [...node.links, link];
    node.lost = undefined;
    this.byLink.set(keyOf(link), id);
  }

  private makeRoom(): void {
    const ages = Float64Array.from(this.byId.values(), ({ used }) => used).sort();
    const oldest = ages[ages.length >> 2];
    for (const [id, { used }] of this.byId) if (used <= oldest) this.forget(id, Number.POSITIVE_INFINITY);
  }
}
