// The lines that a tty or serial frame completes. dissectors/lines.lua is its twin.
import { asBuffer } from '../../kit/bytes.ts';
import { DEL, Tokenizer } from './tokenizer.ts';

/** A frame that completes a line has this part in its header: flags, the editing keys, then the line's earlier bytes. */
export const LinePart = { flags: 0, keys: 1, start: 8 } as const;
/** The line has grown too long, and counts as ended by this frame. */
export const LINE_IS_CUT = 0x01;

/** What each of the editing keys takes from the end of a line: `word` is the kernel's, and `field` is readline's. */
export const EDITS = ['character', 'character', 'word', 'field', 'line', 'line'] as const;
/** Those of a line editor: DEL, BS, ^W, ^U and ^C. 0 is no key. */
export const USUAL_KEYS: readonly number[] = [DEL, 0x08, 0, 0x17, 0x15, 0x03];

const [BS, HT] = [0x08, 0x09];
const ERASE_TO_END = '\x1b[K';
const NEEDS_NO_WORK = /^[\t -~]*$/;
const IN_WORD = { word: /[\w\x80-\u{10ffff}]/u, field: /[^ \t]/ } as const;

function erase(line: string[], edit: (typeof EDITS)[number]): void {
  if (edit === 'character') line.pop();
  else if (edit === 'line') line.length = 0;
  else {
    for (const isInWord of [false, true]) {
      while (line.length > 0 && IN_WORD[edit].test(line[line.length - 1]) === isInWord) line.pop();
    }
  }
}

function charactersOf({ bytes, kind, start, end }: Tokenizer): string {
  if (kind === 'invalid') return '\ufffd';
  return kind === 'text' || bytes[start] === HT ? bytes.toString('utf8', start, end) : '';
}

/** A line of input, with its editing keys applied. */
export function typedText(bytes: Buffer, keys: ArrayLike<number> = USUAL_KEYS): string {
  const edits = new Map(EDITS.map((edit, index) => [keys[index], edit]));
  const line: string[] = [];
  for (const tokens = new Tokenizer(bytes, 'settled'); tokens.next(); ) {
    const text = charactersOf(tokens);
    for (const character of tokens.kind === 'control' ? String.fromCharCode(bytes[tokens.start]) : text) {
      const edit = character > '\0' && character < '\x80' && edits.get(character.charCodeAt(0));
      if (edit) erase(line, edit);
      else if (text) line.push(character);
    }
  }
  return line.join('');
}

/** A line of output. What follows a backspace is written over what was there, which is how an erasure is echoed. */
export function printedText(bytes: Buffer): string {
  const tokens = new Tokenizer(bytes, 'output');
  if (!bytes.includes(BS)) {
    let text = '';
    while (tokens.next()) text += charactersOf(tokens);
    return text;
  }
  const line: string[] = [];
  let cursor = 0;
  while (tokens.next()) {
    if (bytes[tokens.start] === BS) cursor = Math.max(0, cursor - 1);
    else if (bytes.toString('latin1', tokens.start, tokens.end) === ERASE_TO_END) line.length = cursor;
    else for (const character of charactersOf(tokens)) line[cursor++] = character;
  }
  while (line.length > cursor && line.at(-1) === ' ') line.pop();
  return line.join('');
}

/** Each line that is not empty. CR and LF both end one. `part` is empty in a frame from before lines were kept. */
export function linesOf(part: Uint8Array, data: Uint8Array, isInput: boolean): string[] {
  const hasPart = part.length >= LinePart.start;
  const keys = hasPart ? part.subarray(LinePart.keys) : USUAL_KEYS;
  const earlier = asBuffer(part).toString('latin1', LinePart.start);
  const lines = (earlier + asBuffer(data).toString('latin1')).split(/[\r\n]/);
  if (!(hasPart && part[LinePart.flags] & LINE_IS_CUT)) lines.pop();
  const textOf = (line: string): string => {
    if (isInput) return typedText(Buffer.from(line, 'latin1'), keys);
    return NEEDS_NO_WORK.test(line) ? line : printedText(Buffer.from(line, 'latin1'));
  };
  return lines.map(textOf).filter((text) => text !== '');
}
