import { type Sequence, sequenceOf } from './sequence.ts';
import { isControl, MAX_SEQUENCE_BYTES, type Stream, Tokenizer } from './tokenizer.ts';

/** What ends in one data frame. */
export interface Content {
  /** The characters, with tabs and line ends but no other control or sequence. */
  text: string;
  /** The codes of the control characters. */
  readonly controls: number[];
  /** In input: the control characters and sequences, in order. */
  readonly strokes: (number | Sequence)[];
  readonly sequences: Sequence[];
}

export const TEXT_CONTROLS = '\t\n\r';

function addControl(content: Content, code: number): void {
  content.controls.push(code);
  if (TEXT_CONTROLS.includes(String.fromCharCode(code))) content.text += String.fromCharCode(code);
}

/** `bytes` are a frame's carried bytes and its data. */
export function contentOf(bytes: Buffer, stream: Stream): Content {
  const content: Content = { text: '', controls: [], strokes: [], sequences: [] };
  for (const tokens = new Tokenizer(bytes, stream); tokens.next(); ) {
    const { kind, start, end } = tokens;
    if (kind === 'text') content.text += bytes.toString('utf8', start, end);
    else if (kind === 'invalid') content.text += '\ufffd';
    else if (kind === 'control') {
      addControl(content, bytes[end - 1]);
      if (stream !== 'output') content.strokes.push(bytes[end - 1]);
    } else if (kind !== 'unfinished') {
      const sequence = sequenceOf(tokens);
      content.sequences.push(sequence);
      if (stream !== 'output') content.strokes.push(sequence);
      else if (kind === 'csi' || kind === 'escape') {
        const limit = Math.min(end, start + MAX_SEQUENCE_BYTES);
        for (let at = start + 1; at < limit; at++) if (isControl(bytes[at])) addControl(content, bytes[at]);
      }
    }
  }
  return content;
}
