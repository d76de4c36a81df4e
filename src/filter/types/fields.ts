import { likelyField, lookUpField } from '../../dissection/field-names.ts';
import { undecodedProtocol } from '../../dissection/undecoded-names.ts';
import type { Field } from '../../protocols/kit/field.ts';
import { quoted, Refusal } from '../error.ts';
import type { Term, Word } from '../syntax/tree.ts';
import { parseBytes } from './addresses.ts';
import type { FieldOperand } from './tree.ts';
import { BYTES, typeOfField } from './type.ts';

function lookUp(name: string): Field | undefined {
  // A leading dot says that a word is a field, as a leading colon says that it is bytes.
  return name.startsWith('.') ? (lookUpField(name.slice(1)) ?? undecodedProtocol(name.slice(1))) : lookUpField(name);
}

/** The name of a protocol that devcap does not decode is one only where no value could stand, since `rx` may be either. */
export function asProtocol(term: Term): Term {
  return term.kind === 'word' && !lookUp(term.text) && undecodedProtocol(term.text)
    ? { ...term, text: `.${term.text}` }
    : term;
}

/** Whether a word is meant as a field: it is one, it is marked as one, or it starts as a protocol's fields do. */
export function namesField(term: Term): boolean {
  if (term.kind !== 'word') return false;
  if (term.raw || term.reference || term.layers || term.text.startsWith('.')) return true;
  return (lookUp(term.text) ?? lookUp(term.text.split('.')[0])) !== undefined;
}

/** Whether a word has the form of a name, and not of a number, an address or bytes. */
export function looksLikeName({ text }: Word): boolean {
  return /^[A-Za-z_][^:]*$/.test(text) && !(/[.-]/.test(text) && parseBytes(text));
}

export function unknownField(word: Word): Refusal {
  const { text, reference } = word;
  const [, before, operator, after] = /^([^/]+)(\/)(.+)$/.exec(text) ?? /^(.+?)(-)([\w.]*)$/.exec(text) ?? [];
  const near = likelyField(text);
  let remedy = near ? `did you mean ${near}?` : '`devcap fields` lists those that it does';
  if (before && lookUp(before)) remedy = `for arithmetic, write ${before} ${operator} ${after}`;
  else if (reference && !near && !text.includes('.')) remedy = `to call a macro, write $${text}()`;
  return new Refusal(word, `${quoted(text)} is not a field or protocol that devcap knows; ${remedy}`, text);
}

export function fieldOperand(word: Word): FieldOperand {
  const { raw, reference, layers } = word;
  const field = lookUp(word.text);
  if (!field) throw unknownField(word);
  if (layers?.every(({ start, length }) => start === 0 && length === 1)) {
    throw new Refusal(word, 'layers are counted from 1, so there is no layer 0');
  }
  return { kind: 'field', type: raw ? BYTES : typeOfField(field.type), field, raw, reference, layers };
}
