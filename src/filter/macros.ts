import { counted } from '../support/printable.ts';
import { closest } from '../support/suggest.ts';
import { quoted, Refusal, type Span } from './error.ts';
import { MAX_FILTER_LENGTH, MAX_MACRO_DEPTH, MAX_MACRO_WORK } from './limits.ts';

/** Macro bodies by name. */
export type Macros = ReadonlyMap<string, string>;

interface Call extends Span {
  readonly name: string;
  readonly args: readonly string[];
}

/** `$name(`, `${name:`, `${name;` or `${name}`. A name with a dot is a field reference, which the lexer reads. */
const OPENING = /\$(?:(\w+)\(|\{(\w+)(?:[:;]|(?=\})))/g;
/** What a call counts for, in characters, beside its body. */
const CALL_COST = 100;
const PARAMETER = /\$([1-9]\d*)/g;

/** Splits arguments as Wireshark does: at commas and semicolons, even in quotes, unless a backslash comes first. */
function readCall(text: string, opening: RegExpExecArray): Call {
  const [open, close] = opening[1] ? '()' : '{}';
  const name = opening[1] ?? opening[2];
  const args = [''];
  let depth = 0;
  for (let at = opening.index + opening[0].length; at < text.length; at++) {
    const character = text[at];
    if (character === close && depth === 0) {
      return { name, args: args.length === 1 && args[0] === '' ? [] : args, start: opening.index, end: at + 1 };
    }
    depth += Number(character === open) - Number(character === close);
    if (depth === 0 && (character === ',' || character === ';')) args.push('');
    else args[args.length - 1] += character === '\\' ? (text[++at] ?? '') : character;
  }
  throw new Refusal({ start: opening.index, end: text.length }, `the call of the macro ${name} lacks its "${close}"`);
}

function substitute(call: Call, macros: Macros): string {
  const { name, args } = call;
  const body = macros.get(name);
  if (body === undefined) {
    const near = closest(name, macros.keys());
    const remedy = near ? `did you mean ${near}?` : 'define it in a dmacros file, or give one with --macros';
    throw new Refusal(call, `there is no macro ${quoted(name)}; ${remedy}`);
  }
  const parameters = [...body.matchAll(PARAMETER)].map((match) => Number(match[1]));
  const wanted = parameters.reduce((most, parameter) => Math.max(most, parameter), 0);
  if (args.length !== wanted) {
    const hint = args.length > wanted && wanted > 0 ? '; write \\, for a comma within an argument' : '';
    throw new Refusal(call, `the macro ${name} takes ${counted(wanted, 'argument')}, not ${args.length}${hint}`);
  }
  if (args.includes('')) throw new Refusal(call, `an argument of the macro ${name} is empty`);
  checkLength(
    parameters.reduce((length, parameter) => length + args[parameter - 1].length, 0),
    call,
  );
  return body.replace(PARAMETER, (_, parameter: string) => args[Number(parameter) - 1]);
}

function checkLength(length: number, call: Call): void {
  if (length <= MAX_FILTER_LENGTH) return;
  throw new Refusal(call, `the macro ${call.name} makes the filter longer than ${MAX_FILTER_LENGTH} characters`);
}

/** Replaces each macro call by its body, again and again until none is left. */
export function expandMacros(filter: string, macros: Macros): string {
  let work = 0;

  function expand(text: string, depth: number): string {
    const openings = new RegExp(OPENING);
    let result = '';
    let from = 0;
    for (let opening = openings.exec(text); opening; opening = openings.exec(text)) {
      const call = readCall(text, opening);
      result += text.slice(from, call.start) + expandCall(call, depth);
      checkLength(result.length + text.length - call.end, call);
      from = openings.lastIndex = call.end;
    }
    return result + text.slice(from);
  }

  function expandCall(call: Call, depth: number): string {
    if (depth === MAX_MACRO_DEPTH) {
      throw new Refusal(call, `macros nest more than ${MAX_MACRO_DEPTH} deep; check whether ${call.name} calls itself`);
    }
    const body = substitute(call, macros);
    work += body.length + CALL_COST;
    if (work > MAX_MACRO_WORK) throw new Refusal(call, 'the macros expand into too many calls; simplify them');
    try {
      return expand(body, depth + 1);
    } catch (error) {
      // The user sees the outermost call, not the body in which the fault lies.
      throw error instanceof Refusal ? new Refusal(call, error.message) : error;
    }
  }

  return expand(filter, 0);
}
