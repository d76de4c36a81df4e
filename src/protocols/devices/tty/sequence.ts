// Names one escape sequence. dissectors/tty_sequences.lua is its twin.
import { CONTROL_KEYS, KEYS, MODIFIERS, MOUSE_BUTTONS, REPORTS } from './key-names.ts';
import { PARAMETERS, SEQUENCES, type SequenceName } from './sequence-names.ts';
import { BEL, DEL, ESC, isControl, MAX_SEQUENCE_BYTES, type Tokenizer } from './tokenizer.ts';

export interface Syntax {
  /** The sequence without its parameters, as the tables are keyed: `CSI ?h`, `ESC (B`. */
  readonly id: string;
  /** As they were sent, with any private marker: `?1049`. */
  readonly params: string;
}

export interface Sequence {
  readonly mnemonic: string;
  readonly params: string;
  readonly meaning: string;
  /** A table that names the parameters. */
  readonly parameters?: SequenceName[2];
  readonly key?: string;
  readonly mouse?: { readonly event: string; readonly x: number; readonly y: number };
}

const CONTROL_CHARACTERS = /\p{Cc}/gu;
const MOUSE_REPORT = /^(<?)(\d{1,5});(\d{1,5});(\d{1,5})$/;
const MOUSE_BIAS = 32;
const NO_BUTTON = 3;
const MOTION = 32;
const FIRST_WHEEL = 64;
const FIRST_EXTRA_BUTTON = 128;
const MODIFIER_BITS = 0x1c;
const EXTENDED_COLOURS = ['38', '48', '58'];
/** How many numbers follow each form of an extended colour. */
const COLOUR_FORMS: Readonly<Record<string, number>> = { 2: 3, 5: 1 };

/** Takes a token apart that is an `escape`, `csi`, `string` or `fixed`. */
export function syntaxOf({ bytes, kind, start, end, stream }: Tokenizer): Syntax {
  const from = start + (bytes[start] === ESC || bytes[start] === 0xc2 ? 2 : 1);
  const limit = start + MAX_SEQUENCE_BYTES;
  const final = String.fromCharCode(bytes[end - 1]);
  const opener = String.fromCharCode(bytes[start + 1]);
  if (kind === 'string') {
    const text = bytes.toString('utf8', from, Math.min(limit, bytes[end - 1] === BEL ? end - 1 : end));
    return { id: `ESC ${opener}`, params: text.replace(CONTROL_CHARACTERS, '') };
  }
  if (kind === 'fixed') {
    if (bytes[start] === ESC && opener === 'O') return { id: `ESC O${final}`, params: '' };
    const selector = String.fromCharCode(bytes[from]);
    if (selector === '[') return { id: stream === 'output' ? 'CSI [' : `CSI [${final}`, params: '' };
    if (selector === 'M') return { id: 'CSI M', params: bytes.subarray(from + 1, end).join(';') };
    return { id: `ESC ]${selector}`, params: bytes.toString('latin1', from + 1, end) };
  }
  let params = '';
  let intermediates = '';
  for (let at = kind === 'csi' ? from : start + 1; at < Math.min(end - 1, limit); at++) {
    if (isControl(bytes[at])) continue;
    if (bytes[at] < 0x30) intermediates += String.fromCharCode(bytes[at]);
    else params += String.fromCharCode(bytes[at]);
  }
  const marker = params[0] >= '<' ? params[0] : '';
  return { id: `${kind === 'csi' ? 'CSI' : 'ESC'} ${marker}${intermediates}${final}`, params };
}

/** The entry for the sequence with its first parameter, or else without. */
function lookUp<Entry>(table: Readonly<Record<string, Entry>>, { id, params }: Syntax): Entry | undefined {
  const selects = id === 'CSI ]' || id === 'ESC ]' || id === 'CSI ~';
  return (selects ? table[id + /^\d*/.exec(params)?.[0]] : undefined) ?? table[id];
}

function named(name: SequenceName | undefined, { id, params }: Syntax): Sequence {
  if (!name) return { mnemonic: id.slice(0, 3), params, meaning: `Unknown sequence ${id}` };
  return { mnemonic: name[0], params, meaning: name[1], parameters: name[2] };
}

function mouseAction(code: number, released: boolean): string {
  const button = code & ~(MODIFIER_BITS | MOTION);
  if (button === NO_BUTTON) return code & MOTION ? 'move' : 'release';
  const name = MOUSE_BUTTONS[button] ?? `button ${button}`;
  if (button >= FIRST_WHEEL && button < FIRST_EXTRA_BUTTON) return name;
  return `${name} ${code & MOTION ? 'drag' : released ? 'release' : 'press'}`;
}

/** X10's report has three bytes, each with 32 added; urxvt's has 32 added to the button; SGR's has nothing added. */
function mouseReport({ id, params }: Syntax, isX10: boolean): Sequence | undefined {
  const report = id === 'CSI M' || id === 'CSI <M' || id === 'CSI <m' ? MOUSE_REPORT.exec(params) : null;
  if (!report) return undefined;
  const code = Math.max(0, Number(report[2]) - (report[1] ? 0 : MOUSE_BIAS));
  const [x, y] = [report[3], report[4]].map((value) => Number(value) - (isX10 ? MOUSE_BIAS : 0));
  const event = MODIFIERS[(code & MODIFIER_BITS) >> 2] + mouseAction(code, id === 'CSI <m');
  return { mnemonic: 'MOUSE', params, meaning: `Mouse ${event} at ${x},${y}`, mouse: { event, x, y } };
}

function keyName(tokens: Tokenizer, syntax: Syntax): string | undefined {
  if (tokens.kind === 'escape') {
    const byte = tokens.bytes[tokens.start + 1];
    return `Alt+${byte > 0x20 && byte < DEL ? String.fromCharCode(byte) : (CONTROL_KEYS[byte] ?? 'Space')}`;
  }
  const key = lookUp(KEYS, syntax);
  const modifiers = /;([1-8])$/.exec(syntax.params);
  return key && (modifiers ? MODIFIERS[Number(modifiers[1]) - 1] : '') + key;
}

function inputSequence(tokens: Tokenizer, syntax: Syntax): Sequence {
  // Alt+] and Alt+P look like the start of an answer.
  const report = tokens.kind === 'escape' && syntax.id !== 'ESC \\' ? undefined : lookUp(REPORTS, syntax);
  const key = report ? undefined : keyName(tokens, syntax);
  if (key) return { mnemonic: 'KEY', params: syntax.params, meaning: key, key };
  return mouseReport(syntax, tokens.kind === 'fixed') ?? named(report, syntax);
}

/** Names the current token, which is a sequence, whole or cancelled. */
export function sequenceOf(tokens: Tokenizer): Sequence {
  if (tokens.kind === 'cancelled') return { mnemonic: 'CANCELLED', params: '', meaning: 'Sequence broken off' };
  const syntax = syntaxOf(tokens);
  return tokens.stream === 'output' ? named(lookUp(SEQUENCES, syntax), syntax) : inputSequence(tokens, syntax);
}

/** The meaning with that of each parameter: "Set attributes: bold, red foreground". */
export function explain({ meaning, params, parameters }: Sequence): string {
  if (!parameters) return meaning;
  const names: Readonly<Record<string, string>> = PARAMETERS[parameters];
  const numbers = params
    .replace(/^\?/, '')
    .split(';')
    .map((number) => number.replace(/^0+/, '') || '0');
  const parts: string[] = [];
  for (let index = 0; index < numbers.length; index++) {
    const number = numbers[index];
    const count = parameters === 'rendition' && EXTENDED_COLOURS.includes(number) && COLOUR_FORMS[numbers[index + 1]];
    parts.push(
      count ? `${names[number]} ${numbers.slice(index + 2, index + 2 + count).join('/')}` : (names[number] ?? number),
    );
    if (count) index += 1 + count;
  }
  return `${meaning}: ${parts.join(', ')}`;
}
