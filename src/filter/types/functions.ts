import { formatEther, formatIpv4, formatIpv6 } from '../../protocols/kit/addresses.ts';
import type { Value } from '../../protocols/kit/field.ts';
import { NANOSECONDS, secondsText } from '../../support/duration.ts';
import { closest } from '../../support/suggest.ts';
import { quoted, Refusal } from '../error.ts';
import type { Call } from '../syntax/tree.ts';
import { compareValues } from '../values.ts';
import { absolute, bounded } from './arithmetic.ts';
import { asBytes, characters } from './slices.ts';
import { type SpecialBlock, specialBlocks, within } from './special-addresses.ts';
import { type Apply, type FieldOperand, mapped, type Operand } from './tree.ts';
import { BOOLEAN, compatible, DOUBLE, holdsBytes, isTime, noun, STRING, type Type, UINT32 } from './type.ts';
import { hexFormatter, namesOf } from './value-names.ts';

export interface FilterFunction {
  /** What it takes, for messages. */
  readonly takes: string;
  readonly variadic?: boolean;
  /** The result's type; without one, that of the arguments. */
  readonly returns?: Type;
  /** The type of a literal argument; without one, that of the result. */
  readonly literals?: Type;
  /** Undefined for arguments of the wrong kind. */
  apply(first: Operand, all: readonly Operand[], call: Call): Operand | undefined;
}

function plainField(operand: Operand): operand is FieldOperand {
  return operand.kind === 'field' && !operand.raw && !operand.reference;
}

const FORMATTERS: Readonly<Partial<Record<Type['kind'], Apply>>> = {
  integer: String,
  double: String,
  ether: (bytes: Uint8Array, start: number) => formatEther(bytes, start),
  ipv4: formatIpv4,
  ipv6: formatIpv6,
  'relative-time': secondsText,
};

/** In Wireshark these functions are present even where their field is not, so `lower(f) != "x"` holds without f. */
function toText(takes: string, formatter: (operand: Operand) => Apply | undefined): FilterFunction {
  const apply = (operand: Operand): Operand | undefined => {
    const format = formatter(operand);
    return format && mapped(operand, STRING, format, 'always');
  };
  return { takes, returns: STRING, apply };
}

/** Only ASCII letters change their case. */
function changeCase(letters: RegExp, change: (text: string) => string): FilterFunction {
  const apply = (text: string): string => (/[^\0-\x7f]/.test(text) ? text.replace(letters, change) : change(text));
  return toText('a string', ({ type }) => (type.kind === 'string' ? apply : undefined));
}

function inBase(formatter: (field: FieldOperand) => Apply): FilterFunction {
  return toText('a field that is an unsigned integer', (operand) =>
    plainField(operand) && operand.type.kind === 'integer' && !operand.type.signed ? formatter(operand) : undefined,
  );
}

function toFloat(round: (value: number) => number): FilterFunction {
  const apply = (operand: Operand): Operand | undefined => {
    if (isTime(operand.type)) {
      const seconds = (time: bigint): number => round(Number(time / NANOSECONDS) + Number(time % NANOSECONDS) / 1e9);
      return mapped(operand, DOUBLE, seconds, 'value');
    }
    if (!['integer', 'double', 'boolean'].includes(operand.type.kind)) return undefined;
    return mapped(operand, DOUBLE, (value: number | bigint) => round(Number(value)), 'value');
  };
  return { takes: 'a number or a time', returns: DOUBLE, apply };
}

function extreme(kind: 'max' | 'min'): FilterFunction {
  const apply = (first: Operand, operands: readonly Operand[], call: Call): Operand | undefined => {
    if (first.type.kind === 'none') return undefined;
    const odd = operands.findIndex(({ type }) => !compatible(first.type, type) || !compatible(type, first.type));
    if (odd >= 0) {
      throw new Refusal(
        call.args[odd],
        `${kind}() cannot compare ${noun(first.type)} with ${noun(operands[odd].type)}`,
      );
    }
    const bounds = operands.flatMap(({ type }) => (type.kind === 'integer' ? [type.min, type.max] : []));
    const type = first.type.kind === 'integer' ? bounded(first.type, bounds) : first.type;
    const values = operands.flatMap((operand) => (operand.kind === 'constant' ? [operand.value] : []));
    if (values.length < operands.length) return { kind, type, operands };
    return { kind: 'constant', type, value: values.sort(compareValues)[kind === 'min' ? 0 : values.length - 1] };
  };
  return { takes: 'values that can be compared', variadic: true, apply };
}

/** Wireshark counts a string's characters, though its manual says bytes. */
function length(operand: Operand): Operand | undefined {
  if (operand.type.kind === 'string') return mapped(operand, UINT32, (text: string) => characters(text).length);
  const bytes = asBytes(operand);
  return holdsBytes(bytes.type)
    ? mapped(bytes, UINT32, (_: Uint8Array, start: number, end: number) => end - start)
    : undefined;
}

function onAddresses(families: readonly Type['kind'][], returns: Type, make: () => Apply): FilterFunction {
  return {
    takes: families.length === 1 ? noun({ kind: families[0] } as Type) : 'an IPv4 or IPv6 address',
    returns,
    literals: { kind: families[0] } as Type,
    apply: (operand) =>
      families.includes(operand.type.kind) ? mapped(asBytes(operand), returns, make(), 'value') : undefined,
  };
}

function inBlocks(...blocks: string[]): FilterFunction {
  const families = new Set(blocks.map((block) => (block.includes(':') ? 'ipv6' : 'ipv4')));
  return onAddresses([...families], BOOLEAN, () => {
    const tests = blocks.map(within);
    return (bytes: Uint8Array, start: number, end: number) => Number(tests.some((holds) => holds(bytes, start, end)));
  });
}

function special(returns: Type, pick: (block: SpecialBlock) => Value): FilterFunction {
  return onAddresses(['ipv4', 'ipv6'], returns, () => {
    const blocks = specialBlocks();
    return (bytes: Uint8Array, start: number, end: number) => {
      const block = blocks.find(({ holds }) => holds(bytes, start, end));
      return block && pick(block);
    };
  });
}

const FUNCTIONS: ReadonlyMap<string, FilterFunction> = new Map(
  Object.entries<FilterFunction>({
    upper: changeCase(/[a-z]+/g, (text) => text.toUpperCase()),
    lower: changeCase(/[A-Z]+/g, (text) => text.toLowerCase()),
    len: { takes: 'a string, bytes, an address or a protocol', returns: UINT32, apply: length },
    count: {
      takes: 'a field',
      returns: UINT32,
      apply: (operand) =>
        operand.kind === 'field' && !operand.reference ? { kind: 'count', type: UINT32, operand } : undefined,
    },
    string: toText('a field that is a number, an address or a time offset', (operand) =>
      plainField(operand) ? FORMATTERS[operand.type.kind] : undefined,
    ),
    vals: {
      takes: 'a field that has value strings',
      returns: STRING,
      apply: (operand) => (plainField(operand) && operand.field.names ? namesOf(operand) : undefined),
    },
    dec: inBase(() => String),
    hex: inBase(({ field }) => hexFormatter(field)),
    float: toFloat(Math.fround),
    double: toFloat(Number),
    max: extreme('max'),
    min: extreme('min'),
    abs: { takes: 'a number or a time', apply: (operand, _, call) => absolute(operand, call.args[0]) },
    ip_special_name: special(STRING, ({ name }) => name),
    ip_special_mask: special(UINT32, ({ mask }) => mask),
    ip_linklocal: inBlocks('169.254.0.0/16', 'fe80::/10'),
    ip_multicast: inBlocks('224.0.0.0/4', 'ff00::/8'),
    ip_rfc1918: inBlocks('10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16'),
    ip_ula: inBlocks('fc00::/7'),
  }),
);

/** The function that is called, once the number of arguments is seen to be right. */
export function findFunction(call: Call): FilterFunction {
  const { name, args, start } = call;
  const found = FUNCTIONS.get(name);
  if (!found) {
    const near = closest(name, FUNCTIONS.keys());
    const remedy = near ? `did you mean ${near}()?` : `to call a macro, write $${name}(...)`;
    throw new Refusal({ start, end: start + name.length }, `there is no function ${quoted(name)}; ${remedy}`);
  }
  if (args.length === 1 || (found.variadic && args.length > 1)) return found;
  throw new Refusal(call, `${name}() takes one argument${found.variadic ? ' or more' : ''}, not ${args.length}`);
}
