import type { Value } from '../../protocols/kit/field.ts';
import { NANOSECONDS } from '../../support/duration.ts';
import { Refusal, type Span } from '../error.ts';
import type { Arithmetic, ArithmeticOperator } from '../syntax/tree.ts';
import { byteMasker, compareValues } from '../values.ts';
import { integerConstant } from './literals.ts';
import { argumentsOf, type Combination, mapped, type Operand } from './tree.ts';
import { compatible, type IntegerType, isNarrow, isTime, noun, type Type } from './type.ts';

type Operation = Pick<Combination, 'type' | 'apply'>;
type Operations<T> = Readonly<Record<ArithmeticOperator, (left: T, right: T) => T | undefined>>;
type Numeric = number | bigint;

const INT64_MIN = -(2n ** 63n);
const INT64_MAX = 2n ** 63n - 1n;
const UINT64_MAX = 2n ** 64n - 1n;
const MAX_TIME = INT64_MAX * NANOSECONDS;
const UINT32_MAX = 2n ** 32n - 1n;

/** Exact while operands and result are safe integers; `&` also needs one operand to be unsigned and of 32 bits. */
const ON_NUMBERS: Operations<number> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => (right === 0 ? undefined : Math.trunc(left / right)),
  '%': (left, right) => (right === 0 ? undefined : left % right),
  '&': (left, right) => (left & right) >>> 0,
};

const ON_BIGINTS: Operations<bigint> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => (right === 0n ? undefined : left / right),
  '%': (left, right) => (right === 0n ? undefined : left % right),
  '&': (left, right) => left & right,
};

const smallest = (...values: bigint[]): bigint => values.sort(compareValues)[0];
const largest = (...values: bigint[]): bigint => values.sort(compareValues)[values.length - 1];

/** The type with the narrowest bounds that hold these values, as far as 64 bits go. */
export function bounded(type: IntegerType, values: readonly bigint[]): IntegerType {
  return { ...type, min: largest(INT64_MIN, smallest(...values)), max: smallest(UINT64_MAX, largest(...values)) };
}

function resultType(operator: ArithmeticOperator, left: IntegerType, right: IntegerType): IntegerType {
  if (operator === '&') {
    const masks = [left, right].filter(({ min }) => min >= 0n).map(({ max }) => max);
    return bounded(left, masks.length > 0 ? [0n, smallest(...masks)] : [INT64_MIN, UINT64_MAX]);
  }
  if (operator === '/' || operator === '%') {
    return bounded(left, [0n, left.min, left.max, ...(right.min < 0n ? [-left.min, -left.max] : [])]);
  }
  const corners = [left.min, left.max].flatMap((a) =>
    [right.min, right.max].map((b) => ON_BIGINTS[operator](a, b) ?? 0n),
  );
  return bounded(left, corners);
}

function onIntegers(operator: ArithmeticOperator, left: IntegerType, right: IntegerType): Operation {
  const type = resultType(operator, left, right);
  const narrow = isNarrow(type);
  // Wireshark gives no result when an unsigned value meets a negative one on its right.
  const mixesSigns = operator !== '&' && !left.signed && right.min < 0n;
  const fitsBitwise = operator !== '&' || (type.min >= 0n && type.max <= UINT32_MAX);
  if (narrow && isNarrow(left) && isNarrow(right) && fitsBitwise && !mixesSigns) {
    return { type, apply: ON_NUMBERS[operator] };
  }
  const max = left.signed && operator !== '&' ? INT64_MAX : UINT64_MAX;
  const apply = (a: Numeric, b: Numeric): Numeric | undefined => {
    const result = mixesSigns && a >= 0 && b < 0 ? undefined : ON_BIGINTS[operator](BigInt(a), BigInt(b));
    if (result === undefined || result < INT64_MIN || result > max) return undefined;
    return narrow ? Number(result) : result;
  };
  return { type, apply };
}

/** A time times a number, to the nearest nanosecond. Whole seconds are scaled apart, to keep their precision. */
function scale(time: bigint, by: (value: number) => number): bigint | undefined {
  const [seconds, nanoseconds] = [by(Number(time / NANOSECONDS)), by(Number(time % NANOSECONDS))];
  if (!Number.isFinite(seconds + nanoseconds)) return undefined;
  return BigInt(Math.trunc(seconds)) * NANOSECONDS + BigInt(Math.round((seconds % 1) * 1e9 + nanoseconds));
}

function withinTime(time: bigint | undefined): bigint | undefined {
  return time !== undefined && -MAX_TIME <= time && time <= MAX_TIME ? time : undefined;
}

function onTimes(
  operator: ArithmeticOperator,
  right: Type,
): ((time: bigint, other: never) => bigint | undefined) | undefined {
  if (operator === '+' || operator === '-') return isTime(right) ? ON_BIGINTS[operator] : undefined;
  if (right.kind !== 'integer' && right.kind !== 'double') return undefined;
  if (operator === '/') return (time, divisor: Numeric) => scale(time, (value) => value / Number(divisor));
  if (operator !== '*') return undefined;
  if (right.kind === 'integer') return (time, factor: Numeric) => time * BigInt(factor);
  return (time, factor: number) => scale(time, (value) => value * factor);
}

function operation(operator: ArithmeticOperator, type: Type, right: Type): Operation | undefined {
  if (type.kind === 'integer') return right.kind === 'integer' ? onIntegers(operator, type, right) : undefined;
  if (isTime(type)) {
    const calculate = onTimes(operator, right);
    return calculate && { type, apply: (time: bigint, other: never) => withinTime(calculate(time, other)) };
  }
  if (!compatible(type, right) || type.kind === 'protocol' || right.kind === 'protocol') return undefined;
  if (type.kind === 'double' && operator !== '%' && operator !== '&') {
    return { type, apply: operator === '/' ? (a: number, b: number) => a / b : ON_NUMBERS[operator] };
  }
  if (operator !== '&') return undefined;
  if (type.kind === 'ipv4') return { type, apply: ON_NUMBERS[operator] };
  return ['bytes', 'ether', 'ipv6'].includes(type.kind) ? { type, apply: byteMasker() } : undefined;
}

function checkConstantOperand({ operator, right: span }: Arithmetic, left: Type, right: Value): void {
  if (left.kind === 'double' || (typeof right !== 'number' && typeof right !== 'bigint')) return;
  if ((operator === '/' || operator === '%') && Number(right) === 0) throw new Refusal(span, 'this divides by zero');
  if (left.kind === 'integer' && !left.signed && left.min >= 0n && operator !== '&' && right < 0) {
    throw new Refusal(
      span,
      'Wireshark gives no result for an unsigned value and a negative one; put the negative one first',
    );
  }
}

export function calculate(term: Arithmetic, left: Operand, right: Operand): Operand {
  const found = operation(term.operator, left.type, right.type);
  if (!found) {
    const hint = isTime(left.type)
      ? '; add or subtract times, and multiply or divide a time by a number on its right'
      : '';
    throw new Refusal(term, `${term.operator} does not apply to ${noun(left.type)} and ${noun(right.type)}${hint}`);
  }
  if (right.kind === 'constant') checkConstantOperand(term, left.type, right.value);
  if (left.kind !== 'constant' || right.kind !== 'constant') return { kind: 'combine', left, right, ...found };
  const { type } = found;
  const value = found.apply(...argumentsOf(left), ...argumentsOf(right));
  if (value === undefined) throw new Refusal(term, 'the result does not fit in 64 bits');
  return type.kind === 'integer' ? integerConstant(BigInt(value as Numeric), type) : { kind: 'constant', type, value };
}

function checkSigned(type: Type, span: Span): void {
  if (type.kind === 'integer' || type.kind === 'double' || isTime(type)) return;
  throw new Refusal(span, `${noun(type)} has no sign; only a number or a time has`);
}

export function negate(operand: Operand, span: Span): Operand {
  const { type } = operand;
  checkSigned(type, span);
  if (type.kind !== 'integer') return mapped(operand, type, (value: Numeric) => -value);
  const negative = bounded(type, [-type.min, -type.max]);
  return mapped(operand, negative, (value: Numeric) => (-value < INT64_MIN ? undefined : -value));
}

export function absolute(operand: Operand, span: Span): Operand {
  const { type } = operand;
  checkSigned(type, span);
  const positive = type.kind === 'integer' ? bounded(type, [0n, largest(-type.min, type.max)]) : type;
  return mapped(operand, positive, (value: Numeric) => (value < 0 ? -value : value), 'value');
}
