// How the console lays Unicode out, one character a cell.
import { PADDING } from '../../protocols/devices/vcs/layout.ts';
import { characterWidth } from '../../support/width.ts';
import { MISSING_GLYPH } from './charsets.ts';
import type { Pen } from './pen.ts';

/** What modifies an emoji takes no room either: skin tones, hair and the gender signs. */
const EMOJI_PARTS = /[\p{Emoji_Modifier}\u{1f9b0}-\u{1f9b3}♀♂⚧]/u;
const SOFT_HYPHEN = '\u00ad';
const EMOJI_SELECTOR = '\ufe0f';
/** The only letters that the console makes from a base and a combining mark. It drops other marks. */
const COMPOSED = 'ÀÁÂÃÄÅÇÈÉÊËÌÍÎÏÑÒÓÔÕÖÙÚÛÜÝàáâãäåçèéêëìíîïñòóôõöùúûüýÿΆΈΉΊΌΎΏάέήίόύώЎЙйў';
const COMPOSITIONS = new Map([...COMPOSED].map((letter) => [letter.normalize('NFD'), letter]));
const FIRST_AFTER_C1 = 0xa0;

function widthOf(character: string): number {
  return EMOJI_PARTS.test(character) ? 0 : characterWidth(character.codePointAt(0) ?? 0);
}

function putZeroWidth(pen: Pen, mark: string): void {
  const composed = COMPOSITIONS.get(pen.previous + mark);
  const fillsPadding = widthOf(pen.beforePrevious) === 2;
  if (fillsPadding || composed) pen.rewind();
  if (fillsPadding) pen.put(mark === SOFT_HYPHEN ? ' ' : mark, true);
  else if (composed) pen.put(composed, false);
  else if (mark === EMOJI_SELECTOR && pen.x > 0) pen.put(mark, true);
}

/** A wide character is followed by a cell of padding, even where the line wraps between the two. */
export function putCharacter(pen: Pen, code: number): void {
  if (code < FIRST_AFTER_C1) {
    pen.put(code < 0x80 ? String.fromCharCode(code) : MISSING_GLYPH, false);
    return;
  }
  const character = String.fromCodePoint(code);
  const width = widthOf(character);
  if (width === 0) putZeroWidth(pen, character);
  else pen.put(character, false);
  if (width === 2) pen.put(PADDING, true);
}
