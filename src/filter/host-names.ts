// `ip.src_host` and its like hold the name that the trace gives an address. A filter may know a host by either.
import type { HostNames } from '../capfile/address-names.ts';
import { attempt } from '../support/errors.ts';
import { counted } from '../support/printable.ts';
import { quoted, type Span } from './error.ts';
import { parse } from './syntax/parser.ts';
import type { Comparison, Expression, Membership, Search, Term } from './syntax/tree.ts';
import { type Family, parseAddress } from './types/addresses.ts';

export const HOST_FIELD = /(?<![\w.])(ip|ipv6)\.(?:(src|dst)_)?host(?![\w.])/;
/** Stands for whichever names a pattern may match. */
const ANY_NAME = '';

type Relation = Comparison | Search | Membership;

function relationsIn(node: Expression | undefined): Relation[] {
  if (!node || node.kind === 'term') return [];
  if (node.kind === 'not') return relationsIn(node.operand);
  return node.kind === 'logic' ? node.operands.flatMap(relationsIn) : [node];
}

const isHost = (term: Term): boolean =>
  term.kind === 'word' && !term.raw && !term.reference && HOST_FIELD.test(term.text);

/** A bare word with a letter and a dot may be a field. */
function literalText(term: Term): string | undefined {
  if (term.kind === 'string') return term.bytes.toString();
  return term.kind === 'word' && !/^[a-z].*\./i.test(term.text) ? term.text : undefined;
}

/** The relation as it holds for a host's name or its address, and the names that it asks for. */
function widened(relation: Relation, text: (span: Span) => string, quantifier: string): [string, string[]] | undefined {
  const terms = [
    relation.left,
    ...(relation.kind === 'in' ? relation.members.map(({ low }) => low) : [relation.right]),
  ];
  const hosts = terms.filter((term) => isHost(term.kind === 'slice' ? term.operand : term));
  const operator = relation.kind === 'comparison' ? relation.operator : relation.kind;
  const isOrder = relation.kind === 'in' ? relation.members.some(({ high }) => high) : /[<>]/.test(operator);
  if (hosts.length !== 1 || isOrder) return undefined;
  const [host] = hosts;
  const family: Family = text(host).includes('ipv6') ? 'ipv6' : 'ipv4';
  const field = text(host).replace(HOST_FIELD, (_, protocol, side = 'addr') => `${protocol}.${side}`);
  const literals = terms.filter((term) => term !== host).map(literalText);
  const isNegative = relation.kind === 'in' ? relation.negated : operator.startsWith('!');
  const byName = quantifier + text(relation);
  const either = (other: string): string => `(${byName} ${isNegative ? '&&' : '||'} ${other})`;

  if (isHost(host) && /=|^in$/.test(operator) && literals.every((each) => each !== undefined)) {
    const addresses = literals.filter((each) => parseAddress(each, family));
    const names = literals.filter((each) => /[a-z]/i.test(each) && !each.includes(':'));
    const test = operator === 'in' ? `${isNegative ? 'not in' : 'in'} {${addresses}}` : `${operator} ${addresses}`;
    const byAddress = `${quantifier}${field} ${test}`;
    return [
      addresses.length === 0 ? byName : addresses.length < literals.length ? either(byAddress) : byAddress,
      names,
    ];
  }
  if (relation.kind === 'in') return undefined;
  const [before, after] = [text({ ...relation, end: host.start }), text({ ...relation, start: host.end })];
  const byAddress = `${quantifier}${before}${field.replace(/ip[\w.]+(#(\d+|\[.*?\]))?/, 'string($&)')}${after}`;
  const pattern = literals[0]?.replace(/\\[a-z]/gi, '');
  if (pattern?.includes('.') && !/[a-z*+]/i.test(pattern) && /\d/.test(pattern)) return [byAddress, []];
  return [either(byAddress), /[g-z]/i.test(pattern ?? '') ? [ANY_NAME] : []];
}

/** A filter, in words that tshark takes too, that still finds a host by its address once it has a name. */
export function forHostNames(filter: string): { text: string; names: string[] } {
  const result = { text: filter, names: [] as string[] };
  const relations = HOST_FIELD.test(filter) ? relationsIn(attempt(() => parse(filter))) : [];
  // The links of a chain, as in `a == b == c`, cannot be replaced one by one.
  const apart = relations.filter(
    ({ start, end }, at) => !(relations[at - 1]?.end > start || relations[at + 1]?.start < end),
  );
  for (const relation of apart.reverse()) {
    const start = relation.quantifier ? filter.lastIndexOf(relation.quantifier, relation.start) : relation.start;
    const found = widened(relation, (span) => filter.slice(span.start, span.end), filter.slice(start, relation.start));
    if (!found) continue;
    result.text = result.text.slice(0, start) + found[0] + result.text.slice(relation.end);
    result.names.unshift(...found[1]);
  }
  return result;
}

const MOST_SUGGESTED = 3;

/** Noun phrases that say why frames may not have matched these names. */
export function unseenHosts(asked: readonly string[], known: HostNames | undefined, isNumeric = false): string[] {
  return [...new Set(asked)].flatMap((name) => {
    const host = name === ANY_NAME ? 'any host by its name' : `a host named ${quoted(name)}`;
    if (isNumeric) return `${host}, since -n turns names off`;
    if (!known?.given.size) return `${host}, since the trace holds no names; write the address`;
    const given = [...known.given].filter(([each]) => name === ANY_NAME || each === name);
    if (given.some(([, isLate]) => isLate))
      return `${host} in the frames before the trace names it; add -2, and give the filter with -Y`;
    if (given.length > 0) return [];
    const like = [...known.given.keys()].filter((each) => each.toLowerCase().includes(name.toLowerCase()));
    const hint = like.length > 0 ? `; try ${like.slice(0, MOST_SUGGESTED).map(quoted).join(' or ')}` : '';
    return `${host}, among the trace's ${counted(known.given.size, 'name')}${hint}`;
  });
}
