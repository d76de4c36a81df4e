import { UsageError } from '../support/errors.ts';
import { printable } from '../support/printable.ts';
import { characterWidth } from '../support/width.ts';

/** A stretch of the filter's text. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export function spanning(first: Span, last: Span): Span {
  return { start: first.start, end: last.end };
}

/** What a stage throws. It becomes a FilterError once the text that `span` points into is known. */
export class Refusal extends Error {
  constructor(
    readonly span: Span,
    message: string,
    /** Set where the fault is a name that no field has. */
    readonly unknownField?: string,
  ) {
    super(message);
  }
}

const CONTEXT = 50;
const MAX_QUOTED = 60;

/** A piece of the filter, short enough for a message. */
export function quoted(text: string): string {
  return `"${text.length > MAX_QUOTED ? `${text.slice(0, MAX_QUOTED)}...` : text}"`;
}

function columns(text: string): number {
  return [...text].reduce((sum, character) => sum + characterWidth(character.codePointAt(0) ?? 0), 0);
}

/** The filter around the span, and a line of carets under the span. */
function excerpt(text: string, span: Span): string {
  const end = Math.min(span.end, span.start + CONTEXT);
  const [from, to] = [Math.max(0, span.start - CONTEXT), end + CONTEXT];
  const shown = (start: number, stop: number): string => printable(text.slice(start, stop).replace(/[\t\r\n]/g, ' '));
  const before = `${from > 0 ? '...' : ''}${shown(from, span.start)}`;
  const marked = shown(span.start, end);
  const after = `${shown(end, to)}${to < text.length ? '...' : ''}`;
  const carets = '^'.repeat(Math.max(1, columns(marked)));
  return `  ${before}${marked}${after}\n  ${' '.repeat(columns(before))}${carets}`;
}

/** A filter that cannot be compiled or run. The message shows the filter, with carets under the part at fault. */
export class FilterError extends UsageError {
  /** The cause and the remedy alone, on one line. */
  readonly summary: string;

  constructor(
    cause: string,
    /** The text that `span` points into: the filter, with its macros expanded if the fault is in their result. */
    readonly filter: string,
    readonly span: Span,
    /** Set where the fault is a name that no field has, which tshark may know. */
    readonly unknownField?: string,
  ) {
    super(`${printable(cause)}\n${excerpt(filter, span)}`);
    this.summary = printable(cause);
  }
}

/** A pattern that cannot be compiled, or matched within the limits. */
export class RegexError extends Error {}
