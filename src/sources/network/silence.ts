// Why a network capture has had no frames, told from what the kernel counted on each link meanwhile.
import { counted } from '../../support/printable.ts';

/** Packets sent and received, by the link's name. */
export type PacketCounts = ReadonlyMap<string, number>;

/** How many places, and how many other links of each, are named. */
const MOST_NAMED = 3;

/** A host, a container or a namespace. */
export interface SilentPlace {
  /** What the names of its links start with, such as `web/`. */
  readonly prefix: string;
  /** The captured links; `any` is all of them. A `flaw` is said of a link in place of its counts. */
  readonly links: readonly { readonly name: string; readonly flaw?: string; readonly advice?: string }[];
  readonly before: PacketCounts;
  readonly after: PacketCounts;
}

function explainPlace({ prefix, links, before, after }: SilentPlace, leftOut: string | undefined): string[] {
  const carried = [...after].map(([name, count]) => ({ name, count: Math.max(0, count - (before.get(name) ?? 0)) }));
  const covers = (link: string, name: string): boolean => link === name || link === 'any';
  const causes = links.map(({ name, flaw, advice }) => {
    const counts = carried.filter((each) => covers(name, each.name));
    const count = counts.reduce((sum, each) => sum + each.count, 0);
    if (flaw) return `${prefix}${name} ${flaw}`;
    if (counts.length === 0) return `${prefix}${name} was idle${leftOut ? `, or carried ${leftOut}` : ''}`;
    const traffic = count > 0 && leftOut ? `carried ${counted(count, 'frame')}, but ${leftOut}` : 'was idle';
    return `${prefix}${name} ${traffic}${advice ? ` (${advice})` : ''}`;
  });
  const others = carried
    .filter(({ name, count }) => count > 0 && !links.some((link) => covers(link.name, name)))
    .sort((a, b) => b.count - a.count)
    .slice(0, MOST_NAMED);
  const busy = others.map(({ name, count }) => `${counted(count, 'frame')} on ${prefix}${name}`).join(', ');
  return [...abridged(causes, 'link'), ...(busy ? [`--device could have taken ${busy}`] : [])];
}

function abridged(texts: readonly string[], noun: string): string[] {
  const more = texts.length - MOST_NAMED;
  return more > 0 ? [...texts.slice(0, MOST_NAMED), `${counted(more, `more ${noun}`)} gave none`] : [...texts];
}

/** `own` says whether the capture's own connection may have crossed the links, and was left out. */
export function explainSilence(places: readonly SilentPlace[], filter: string | undefined, own = false): string {
  const passed = filter && `none that passed the capture filter "${filter}"`;
  const leftOut = passed || (own ? "only those of the capture's own connection" : undefined);
  return abridged(
    places.map((place) => explainPlace(place, leftOut).join('; ')),
    'place',
  ).join('; ');
}
