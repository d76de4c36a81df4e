import { NONE } from './exchanges.ts';
import { Table } from './table.ts';

/** A node's links, in `links`. Siblings form a binary tree by the bits of their first bytes. 0 is no node. */
const [CHILD, SIBLINGS, LINKS] = [0, 1, 3];

export interface Lookup {
  /** The longest request that the bytes begin with, and its length. */
  readonly request: number;
  readonly length: number;
  /** Whether all the bytes are the start of a longer one. */
  readonly isBegun: boolean;
  /** One of those that begin most like them. */
  readonly sample: number;
}

/** A radix tree of the requests, which are known by the first exchange that has them. Its labels lie in `text`. */
export class RequestTree {
  private readonly nodes = new Table({ start: Int32Array, end: Int32Array, request: Int32Array, sample: Int32Array });
  private readonly links = new Table({ node: Int32Array });

  constructor(private readonly text: Uint8Array) {
    this.addNode(0, 0, NONE, NONE);
  }

  /** Gives the first exchange with the same bytes. */
  add(start: number, end: number, exchange: number): number {
    const { text } = this;
    const { columns } = this.nodes;
    let node = 0;
    for (let at = start; at < end; ) {
      const link = this.linkTo(node, text[at]);
      node = this.links.columns.node[link];
      if (node === 0) {
        const leaf = this.addNode(at, end, exchange, exchange);
        this.links.columns.node[link] = leaf;
        return exchange;
      }
      let label = columns.start[node];
      for (const last = columns.end[node]; label < last && at < end && text[label] === text[at]; at++) label++;
      if (label < columns.end[node]) this.split(node, label);
    }
    if (columns.request[node] === NONE) columns.request[node] = exchange;
    return columns.request[node];
  }

  find(bytes: Uint8Array): Lookup {
    const { start, end, request, sample } = this.nodes.columns;
    const links = this.links.columns.node;
    const found = { request: NONE, length: 0, isBegun: false, sample: NONE };
    for (let at = 0, node = links[this.linkTo(0, bytes[0])]; node !== 0; node = links[this.linkTo(node, bytes[at])]) {
      let label = start[node];
      for (; label < end[node] && this.text[label] === bytes[at]; at++) label++;
      const isWhole = label === end[node];
      found.sample = sample[node];
      if (isWhole && request[node] !== NONE) [found.request, found.length] = [request[node], at];
      found.isBegun = at === bytes.length && (!isWhole || links[LINKS * node + CHILD] !== 0);
      if (!isWhole || at === bytes.length) break;
    }
    return found;
  }

  /** The link that leads, or would lead, to the child that starts with `byte`. */
  private linkTo(parent: number, byte: number): number {
    const links = this.links.columns.node;
    const { start } = this.nodes.columns;
    let link = LINKS * parent + CHILD;
    for (let bits = byte; links[link] !== 0 && this.text[start[links[link]]] !== byte; bits >>= 1)
      link = LINKS * links[link] + SIBLINGS + (bits & 1);
    return link;
  }

  private split(node: number, at: number): void {
    const { columns } = this.nodes;
    const lower = this.addNode(at, columns.end[node], columns.request[node], columns.sample[node]);
    const links = this.links.columns.node;
    links[LINKS * lower + CHILD] = links[LINKS * node + CHILD];
    links[LINKS * node + CHILD] = lower;
    columns.end[node] = at;
    columns.request[node] = NONE;
  }

  private addNode(start: number, end: number, request: number, sample: number): number {
    const node = this.nodes.add();
    const { columns } = this.nodes;
    this.links.add(LINKS);
    columns.start[node] = start;
    columns.end[node] = end;
    columns.request[node] = request;
    columns.sample[node] = sample;
    return node;
  }
}
