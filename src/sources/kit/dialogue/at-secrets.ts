import { lazy } from '../../../support/lazy.ts';
import { SECRET_COMMANDS } from './at-commands.ts';
import { oddities, RECENT_BYTES } from './line-text.ts';

/** The HC-06 takes its PIN without a sign. */
const NAME = /([+#^$]\w+|\b(?:PWD|PASSWORD)) *([=:]|(?<=\+PIN)(?=\d))/gi;
/** Quoted, or up to the next parameter or command. It may be unfinished. `=?` asks for the ranges, which are in brackets. */
const PARAMETER = /( *")((?:\\.?|[^"\\\r\n])*)"? *,?|( *)(?!\?$|\?[\r\n]|\(\d)((?:(?!;$|;[+#^$])[^,\r\n])*),?/y;
const ERASURE = /[^\b\x7f][\b\x7f]/;
/** One byte of noise is no binary transfer. */
const MAX_ODDITIES = 1;
/** What a port sends as it opens. */
const GLITCH = /^[\0\x80-\xff]{1,4}(?=AT)/i;
/** A string of C, with more data behind it. */
const IN_FIRMWARE = /^[^\r\n]*[\r\n]*\0+[^\0].{7}/s;

/** The lists of parameters, by a name and the `=` or `:` after it. */
const forms = lazy(() => {
  const byName = new Map<string, string[][]>();
  for (const command of SECRET_COMMANDS) {
    const [name, sign, parameters] = command.split(/([ =:])/);
    for (const each of sign === ' ' ? '=:' : sign)
      byName.set(name + each, [...(byName.get(name + each) ?? []), parameters.split(',')]);
  }
  return byName;
});

type Span = readonly [start: number, end: number];

function* secretsIn(text: string, start: number, lists: string[][]): Generator<Span> {
  let candidates = lists;
  for (let index = 0, at = start; candidates.length > 0; index++) {
    PARAMETER.lastIndex = at;
    const match = PARAMETER.exec(text);
    if (!match) return;
    const [from, value] = [at + (match[1] ?? match[3]).length, match[2] ?? match[4]];
    if (candidates.some((list) => list[index] === '*')) yield [from, from + value.length];
    if (!match[0].endsWith(',')) return;
    const fits = (pattern: string): boolean => '_*'.includes(pattern) || new RegExp(`^${pattern}$`, 'i').test(value);
    candidates = candidates.filter((list) => index + 1 < list.length && fits(list[index]));
    at += match[0].length;
  }
}

/** Finds the secrets in one direction's AT commands, their echoes and their answers, however they are split. */
export class AtSecrets {
  /** What this side has sent since the other spoke, or since a pause. */
  turn = '';
  /** The unfinished line, with its erasures made. */
  private line = '';

  /** Takes bytes, and gives the places of the secrets in them. `question` is the other side's last turn. */
  take(bytes: string, question: string): Span[] {
    const text = this.line + bytes;
    const carried = this.line.length;
    const turn = this.turn + bytes;
    const spans: Span[] = [];
    let isBinary = false;
    // matchAll copies its pattern, which takes longer than the search.
    const names = text.search(NAME) < 0 ? [] : text.matchAll(NAME);
    for (const { 0: whole, 1: word, 2: sign, index } of names) {
      const name = word.toUpperCase();
      const lists = forms().get(name + (sign || '='));
      if (!lists || (/^\w/.test(name) && !/^AT\+/i.test(question))) continue;
      const askedAt = question.toUpperCase().indexOf(name);
      const isExpected = askedAt >= 0 && oddities(question.slice(0, askedAt).replace(GLITCH, '')) <= MAX_ODDITIES;
      // Firmware is full of the commands that it sends.
      const isNew = index + whole.length > carried;
      const before = turn.slice(0, index - text.length).replace(GLITCH, '');
      isBinary = isNew && !isExpected && (oddities(before) > MAX_ODDITIES || IN_FIRMWARE.test(text.slice(index)));
      if (isBinary) break;
      for (const [from, to] of secretsIn(text, index + whole.length, lists))
        if (to > Math.max(from, carried)) spans.push([Math.max(0, from - carried), to - carried]);
    }
    this.turn = turn.slice(-RECENT_BYTES);
    const lineStart = Math.max(text.lastIndexOf('\r'), text.lastIndexOf('\n')) + 1;
    this.line = isBinary ? '' : text.slice(lineStart).slice(-RECENT_BYTES);
    while (ERASURE.test(this.line)) this.line = this.line.replace(ERASURE, '');
    return spans;
  }
}
