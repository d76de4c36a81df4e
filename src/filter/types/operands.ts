import { Refusal } from '../error.ts';
import type { Call, Literal, Term } from '../syntax/tree.ts';
import { parseBytes } from './addresses.ts';
import { calculate, negate } from './arithmetic.ts';
import { fieldOperand, looksLikeName, namesField, unknownField } from './fields.ts';
import { findFunction } from './functions.ts';
import { convertLiteral, isTruthWord } from './literals.ts';
import { isNumber, parseInteger } from './numbers.ts';
import { slice } from './slices.ts';
import type { Operand } from './tree.ts';
import { BYTES, DOUBLE, integerType, isByteString, isTime, STRING, type Type } from './type.ts';

const INT64 = integerType(64, true);

export function isLiteral(term: Term): term is Literal {
  return term.kind === 'string' || term.kind === 'character' || (term.kind === 'word' && !namesField(term));
}

function firstType(terms: readonly Term[]): Type | undefined {
  for (const term of terms) {
    const type = ownType(term);
    if (type) return type;
  }
  return undefined;
}

/** The type that a term has of itself, from its first field or function. A term of literals alone has none. */
export function ownType(term: Term): Type | undefined {
  switch (term.kind) {
    case 'word':
      return namesField(term) ? fieldOperand(term).type : undefined;
    case 'string':
      return term.raw ? BYTES : undefined;
    case 'character':
      return undefined;
    case 'slice':
      return (ownType(term.operand) ?? STRING).kind === 'string' ? STRING : BYTES;
    case 'negation':
      return ownType(term.operand);
    case 'arithmetic':
      return firstType([term.left, term.right]);
    case 'call':
      return findFunction(term).returns ?? firstType(term.args);
  }
}

/** The type of a time's multiplier or divisor, which its first literal decides. */
function scalarType(term: Term): Type {
  if (term.kind === 'negation') return scalarType(term.operand);
  if (term.kind === 'arithmetic') return scalarType(term.left);
  return term.kind === 'word' && isNumber(term.text) && parseInteger(term.text) === undefined ? DOUBLE : INT64;
}

/** Refuses a bare name where only a field or an unmistakable literal may stand. */
export function refuseUnknownName(term: Term, type?: Type): void {
  if (term.kind !== 'word' || namesField(term) || !looksLikeName(term)) return;
  if (type?.kind === 'boolean' && isTruthWord(term.text)) return;
  if (!(type && isByteString(type) && parseBytes(term.text))) throw unknownField(term);
}

function checkPart(term: Term, type: Type): Operand {
  refuseUnknownName(term, type);
  return checkTerm(term, type);
}

function checkCall(call: Call, expected: Type): Operand {
  const called = findFunction(call);
  const type = called.returns ? (firstType(call.args) ?? called.literals ?? called.returns) : expected;
  const operands = call.args.map((argument) => checkPart(argument, type));
  const result = called.apply(operands[0], operands, call);
  if (!result) throw new Refusal(call.args[0], `${call.name}() takes ${called.takes}`);
  return result;
}

/** Gives a term its types. `expected` is the type of a literal that has nothing nearer to take one from. */
export function checkTerm(term: Term, expected: Type): Operand {
  switch (term.kind) {
    case 'word':
      return namesField(term) ? fieldOperand(term) : convertLiteral(term, expected);
    case 'string':
    case 'character':
      return convertLiteral(term, expected);
    case 'slice': {
      const { operand } = term;
      if (operand.kind === 'word' && !namesField(operand)) throw unknownField(operand);
      return slice(checkTerm(operand, ownType(operand) ?? STRING), term.ranges, term);
    }
    case 'negation': {
      const { operand } = term;
      refuseUnknownName(operand);
      return negate(
        isLiteral(operand) ? convertLiteral(operand, expected, { negated: true }) : checkTerm(operand, expected),
        term,
      );
    }
    case 'arithmetic': {
      const left = checkPart(term.left, expected);
      const scales = isTime(left.type) && (term.operator === '*' || term.operator === '/');
      return calculate(
        term,
        left,
        checkPart(term.right, scales ? (ownType(term.right) ?? scalarType(term.right)) : left.type),
      );
    }
    case 'call':
      return checkCall(term, expected);
  }
}

/** Whether a term's values come from the frame under test. */
export function varies(term: Term): boolean {
  switch (term.kind) {
    case 'word':
      return namesField(term) && !term.reference;
    case 'slice':
    case 'negation':
      return varies(term.operand);
    case 'arithmetic':
      return varies(term.left) || varies(term.right);
    case 'call':
      return term.args.some(varies);
    default:
      return false;
  }
}
