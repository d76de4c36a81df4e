import { Refusal, type Span } from '../error.ts';
import { Regex } from '../regex/regex.ts';
import type {
  Comparison,
  ComparisonOperator,
  Expression,
  Member,
  Membership,
  Quantifier,
  Search,
  Term,
} from '../syntax/tree.ts';
import { parseBytes } from './addresses.ts';
import { asProtocol, looksLikeName, namesField, unknownField } from './fields.ts';
import { convertLiteral, integerConstant, isTruthWord } from './literals.ts';
import { mergeSets } from './merge.ts';
import { isNumber } from './numbers.ts';
import { checkTerm, isLiteral, ownType, refuseUnknownName, varies } from './operands.ts';
import { asBytes } from './slices.ts';
import type { Check, Constant, FieldOperand, Interval, Operand, Order, Predicate, Test } from './tree.ts';
import { compatible, holdsBytes, isByteString, noun, type Type } from './type.ts';
import { hasNames, namesOf, valuesNamed } from './value-names.ts';

/** What each operator asks of a value, and of how many values unless `any` or `all` says otherwise. */
const MEANINGS: Readonly<Record<ComparisonOperator, readonly [Order, Quantifier]>> = {
  '==': ['==', 'any'],
  '===': ['==', 'all'],
  '!=': ['!=', 'all'],
  '!==': ['!=', 'any'],
  '<': ['<', 'any'],
  '<=': ['<=', 'any'],
  '>': ['>', 'any'],
  '>=': ['>=', 'any'],
};
const MIRRORED: Readonly<Record<Order, Order>> = { '==': '==', '!=': '!=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' };

function check(span: Span, quantifier: Quantifier, operand: Operand, predicate: Predicate): Check {
  return { kind: 'check', span, quantifier, operand, predicate };
}

function unknownName(term: Term): Refusal | undefined {
  if (term.kind === 'arithmetic') return unknownName(term.left) ?? unknownName(term.right);
  if (term.kind === 'slice' || term.kind === 'negation') return unknownName(term.operand);
  if (term.kind === 'call') return term.args.map(unknownName).find(Boolean);
  return term.kind === 'word' && !namesField(term) && looksLikeName(term) ? unknownField(term) : undefined;
}

/** The type of a test's literals. A test in which nothing comes from the frame is refused. */
function leadingType(span: Span, ...terms: Term[]): Type {
  const type = terms.map(ownType).find(Boolean);
  if (type && terms.some(varies)) return type;
  throw terms.map(unknownName).find(Boolean) ?? new Refusal(span, 'this is the same for every frame; compare a field');
}

function checkComparable(operand: Operand, span: Span): void {
  if (operand.type.kind === 'none') throw new Refusal(span, 'this field has no value; name it alone to test for it');
}

/** The text of a literal that can only be one of a field's value strings. */
function valueName(term: Term, field: FieldOperand): string | undefined {
  if (term.kind === 'string') return term.bytes.toString();
  if (term.kind !== 'word' || namesField(term) || isNumber(term.text)) return undefined;
  return field.type.kind === 'boolean' && isTruthWord(term.text) ? undefined : term.text;
}

/** What a term stands for beside an operand. A subnet is a range, and a value string may be several. */
function intervalsOf(term: Term, beside: Operand): Interval[] {
  const { type } = beside;
  const name = hasNames(beside) ? valueName(term, beside) : undefined;
  if (hasNames(beside) && name !== undefined) {
    const bound = (value: number): Constant =>
      type.kind === 'integer' ? integerConstant(BigInt(value), type) : { kind: 'constant', type, value };
    return valuesNamed(beside.field, name, term).map(([low, high]) => ({
      low: bound(low),
      high: high === low ? undefined : bound(high),
    }));
  }
  const low = checkTerm(term, type);
  return [{ low, high: low.kind === 'constant' && low.last !== undefined ? { ...low, value: low.last } : undefined }];
}

/** The one end of what a term stands for that an ordering needs. */
function boundOf(term: Term, beside: Operand, end: keyof Interval): Operand {
  const [first, ...others] = intervalsOf(term, beside);
  if (others.length > 0 || (first.high && beside.type.kind === 'integer')) {
    throw new Refusal(term, 'several values have this name, so it has no order; compare it with == or !=');
  }
  return first[end] ?? first.low;
}

/** Brings two operands to one representation, or refuses them. */
function reconcile(left: Operand, right: Operand, leftTerm: Term, rightTerm: Term): [Operand, Operand] {
  checkComparable(right, rightTerm);
  if (left.type.kind === 'string' && leftTerm.kind === 'slice' && rightTerm.kind === 'word') {
    if (/[:-]/.test(rightTerm.text) && parseBytes(rightTerm.text)) {
      throw new Refusal(rightTerm, 'a slice of a string is a string, not bytes; write it in double quotes, or use @');
    }
  }
  if (compatible(left.type, right.type)) return [left, right];
  const notUtf8 = left.type.kind === 'string' && rightTerm.kind !== 'word' && isLiteral(rightTerm);
  if (notUtf8) return [asBytes(left), right];
  if (leftTerm.kind === 'slice' && left.type.kind === 'bytes' && right.kind === 'field') {
    const bytes = asBytes(right);
    if (holdsBytes(bytes.type)) return [left, bytes];
  }
  const span = { start: Math.min(leftTerm.start, rightTerm.start), end: Math.max(leftTerm.end, rightTerm.end) };
  throw new Refusal(span, `${noun(left.type)} cannot be compared with ${noun(right.type)}`);
}

function checkComparison(comparison: Comparison): Check {
  const type = leadingType(comparison, comparison.left, comparison.right);
  refuseUnknownName(comparison.left);
  const [asked, usually] = MEANINGS[comparison.operator];
  const quantifier = comparison.quantifier ?? usually;
  const swap = ownType(comparison.left) === undefined;
  const [leftTerm, rightTerm] = swap ? [comparison.right, comparison.left] : [comparison.left, comparison.right];
  const order = swap ? MIRRORED[asked] : asked;
  const operand = checkTerm(leftTerm, type);
  checkComparable(operand, leftTerm);
  const equality = order === '==' || order === '!=';
  const intervals = equality ? intervalsOf(rightTerm, operand) : [];
  if (intervals.length > 1 || intervals[0]?.high) {
    return check(comparison, quantifier, operand, { kind: 'in', negated: order === '!=', intervals });
  }
  const other = equality
    ? intervals[0].low
    : boundOf(rightTerm, operand, order === '>' || order === '<=' ? 'high' : 'low');
  if (!equality && other.kind === 'constant' && Number.isNaN(other.value)) {
    throw new Refusal(rightTerm, 'nan has no order; compare it with == or !=');
  }
  const [left, right] = reconcile(operand, other, leftTerm, rightTerm);
  return check(comparison, quantifier, left, { kind: 'compare', order, right });
}

function withPayload(operand: Operand): Operand {
  return operand.kind === 'field' && operand.type.kind === 'protocol' ? { ...operand, withPayload: true } : operand;
}

/** The string or bytes that `contains` and `matches` look through. */
function searched(search: Search): Operand {
  const { left } = search;
  const type = leadingType(search, left, search.right);
  if (isLiteral(left))
    throw unknownName(left) ?? new Refusal(left, `the left side of "${search.kind}" must be a field`);
  const operand = checkTerm(left, type);
  if (operand.type.kind === 'string' || isByteString(operand.type)) return withPayload(operand);
  if (hasNames(operand) && operand.field.names) return namesOf(operand);
  const name = operand.kind === 'field' && operand.field.name;
  const hint = name ? `; search its text with string(${name}), or its bytes with @${name}` : '';
  throw new Refusal(left, `"${search.kind}" cannot search ${noun(operand.type)}${hint}`);
}

function checkContains(search: Search): Check {
  const operand = searched(search);
  const term = search.right;
  const sought = isLiteral(term)
    ? convertLiteral(term, operand.type, { partial: true })
    : checkTerm(term, operand.type);
  const [left, right] = reconcile(operand, withPayload(sought), search.left, term);
  // Wireshark finds nothing within bytes that are not empty, but never within a string or a protocol.
  const nothing = left.type.kind === 'bytes' && right.kind === 'constant' && (right.value as Uint8Array).length === 0;
  return check(search, search.quantifier ?? 'any', left, nothing ? { kind: 'not-empty' } : { kind: 'contains', right });
}

function checkMatches(search: Search): Check {
  const operand = searched(search);
  const pattern = search.right;
  if (pattern.kind !== 'string') throw new Refusal(pattern, 'a regular expression must be in double quotes');
  return check(search, search.quantifier ?? 'any', operand, {
    kind: 'matches',
    regex: new Regex(pattern.bytes, pattern),
  });
}

function checkMember({ low, high }: Member, operand: Operand, left: Term): Interval[] {
  const intervals = high
    ? [{ low: boundOf(low, operand, 'low'), high: boundOf(high, operand, 'high') }]
    : intervalsOf(low, operand);
  for (const interval of intervals) {
    reconcile(operand, interval.low, left, low);
    if (interval.high) reconcile(operand, interval.high, left, high ?? low);
  }
  return intervals;
}

function checkMembership(membership: Membership): Check {
  const { left, negated } = membership;
  const type = leadingType(membership, left);
  if (left.kind !== 'word') throw new Refusal(left, 'only a field can be tested with "in"; join comparisons with "or"');
  const field = checkTerm(left, type);
  checkComparable(field, left);
  const members = membership.members.flatMap((member) => checkMember(member, field, left));
  const mixed =
    type.kind === 'string' && members.some(({ low, high = low }) => holdsBytes(low.type) || holdsBytes(high.type));
  const intervals = mixed
    ? members.map(({ low, high }) => ({ low: asBytes(low), high: high && asBytes(high) }))
    : members;
  // `not in` denies the whole test, so `all f not in S` holds when some value is outside S.
  const quantifier = (membership.quantifier === 'all') === negated ? 'any' : 'all';
  return check(membership, quantifier, mixed ? asBytes(field) : field, { kind: 'in', negated, intervals });
}

/** A field alone tests that it exists, a slice that it is not empty, and any other term that it is not zero. */
function checkAlone(term: Term): Check {
  const operand = checkTerm(term, leadingType(term, term));
  return check(term, 'any', operand, {
    kind: term.kind === 'word' ? 'exists' : term.kind === 'slice' ? 'not-empty' : 'not-zero',
  });
}

/** Resolves names, reads literals by the types beside them, and refuses what makes no sense. */
export function checkTypes(expression: Expression): Test {
  switch (expression.kind) {
    case 'logic':
      return { ...expression, operands: mergeSets(expression.operator, expression.operands.map(checkTypes)) };
    case 'not':
      return { kind: 'not', operand: checkTypes(expression.operand) };
    case 'term':
      return checkAlone(asProtocol(expression.term));
    case 'comparison':
      return checkComparison(expression);
    case 'contains':
      return checkContains({ ...expression, left: asProtocol(expression.left) });
    case 'matches':
      return checkMatches({ ...expression, left: asProtocol(expression.left) });
    case 'in':
      return checkMembership(expression);
  }
}
