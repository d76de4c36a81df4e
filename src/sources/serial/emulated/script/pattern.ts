import { re2js } from '../../../../filter/regex/linear.ts';
import { errorCode, reason } from '../../../../support/errors.ts';
import { printable } from '../../../../support/printable.ts';
import { LineError } from '../../../kit/script-lines.ts';

const SLASHED = /^\/((?:\\.|[^\\/])+)\/(i?)\s*(?:#.*)?$/s;

export interface Pattern {
  readonly source: string;
  /** With the whole match. */
  readonly groups: number;
  /** The groups of the request that `bytes` start with. */
  match(bytes: Buffer): Buffer[] | undefined;
}

/** `/…/` or `/…/i`, matched on bytes in linear time. */
export function parsePattern(text: string): Pattern {
  const [, body, flags] = SLASHED.exec(text) ?? [];
  if (body === undefined) throw new LineError('a pattern ends with / or /i, and a slash inside it is \\/');
  const compile = (more: string) => {
    try {
      return re2js().RE2JS.compile(`(?s${flags}${more})${Buffer.from(body).toString('latin1')}`);
    } catch (error) {
      if (errorCode(error) === 'MODULE_NOT_FOUND') throw error;
      throw new LineError(
        `the pattern is wrong: ${printable(reason(error).replace(/^error parsing regexp: |\(\?si?\)/g, ''))}`,
      );
    }
  };
  // A request ends as early as it can, so that it is the same however the program splits its writes.
  const [greedy, shortest] = [compile(''), compile('U')];
  if (greedy.matches('')) throw new LineError('the pattern matches where nothing was sent');
  const groups = 1 + greedy.groupCount();
  return {
    source: `${body}/${flags}`,
    groups,
    match(bytes) {
      const start = shortest.matcher(bytes.toString('latin1'));
      if (!start.lookingAt() || start.end() === 0) return undefined;
      const whole = greedy.matcher(bytes.toString('latin1', 0, start.end()));
      const found = whole.matches() ? whole : start;
      return Array.from({ length: groups }, (_, group) => Buffer.from(found.group(group) ?? '', 'latin1'));
    },
  };
}
