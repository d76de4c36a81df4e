import { printable } from '../../../support/printable.ts';
import { closest } from '../../../support/suggest.ts';
import { typographicQuoteHint } from '../../../support/text-file.ts';
import { LineError, parseDuration, parseScriptLines, type ScriptCommands, unquoted } from '../../kit/script-lines.ts';
import { type Action, type Actions, KEY_BYTES, keyBytes } from './keyboard.ts';
import { WINDOW_RANGE } from './options.ts';
import type { Typist } from './typist.ts';

type Step = (user: Typist) => Iterable<Action>;

const QUOTED = /^"((?:[^"\\]|\\.)*)"\s*(#.*)?$/s;

/** Each character's bytes. Text in double quotes has escapes; any other is taken as it is, to the end of the line. */
function characters(rest: string): Buffer[] {
  if (rest === '') throw new LineError('the text is missing');
  const hint = typographicQuoteHint(rest[0]);
  if (hint) throw new LineError(hint);
  if (rest[0] !== '"') return [...rest].map((character) => Buffer.from(character));
  const quoted = QUOTED.exec(rest);
  if (!quoted) throw new LineError('text that starts with a quote must end with one');
  return unquoted(quoted[1]);
}

const withoutComment = (rest: string): string => rest.replace(/\s+#.*/, '');

function namedKeys(rest: string): Buffer[] {
  if (rest === '') throw new LineError('the key is missing');
  return withoutComment(rest)
    .split(/\s+/)
    .map((name) => {
      const bytes = keyBytes(name);
      if (bytes) return bytes;
      const likely = closest(name, KEY_BYTES.keys());
      throw new LineError(
        `"${printable(name)}" is not a key${likely ? ` (${likely} is)` : ' such as Enter, Up, F1, ^C or q'}`,
      );
    });
}

const sending = (keys: readonly Buffer[]): Step =>
  function* (user) {
    for (const key of keys) yield* user.send(key);
  };

function run(rest: string): Step {
  const typing = sending(characters(rest));
  return function* (user) {
    yield* typing(user);
    yield* user.enter();
    yield 'watch';
  };
}

function wait(rest: string): Step {
  const waitMs = parseDuration(withoutComment(rest));
  return () => [{ waitMs }];
}

function resize(rest: string): Step {
  const [low, high] = WINDOW_RANGE;
  const [, cols, rows] = (/^(\d+)(?:\s*[x×]\s*|\s+)(\d+)$/i.exec(withoutComment(rest)) ?? []).map(Number);
  if (Math.min(cols, rows) >= low && Math.max(cols, rows) <= high) return () => [{ resize: { rows, cols } }];
  throw new LineError(`"${printable(rest)}" is not a size with sides from ${low} to ${high}, such as 80x24`);
}

const COMMANDS: ScriptCommands<Step> = new Map([
  ['run', ['run TEXT', run]],
  ['type', ['type TEXT', (rest) => sending(characters(rest))]],
  ['key', ['key NAME...', (rest) => sending(namedKeys(rest))]],
  ['paste', ['paste TEXT', (rest) => sending([Buffer.concat(characters(rest))])]],
  ['wait', ['wait TIME', wait]],
  ['resize', ['resize COLSxROWS', resize]],
]);

export function parseScript(text: string, path: string): Step[] {
  return parseScriptLines(text, path, COMMANDS, 'run echo hello');
}

/** It starts at the first prompt, and ends when the last command has had its say. */
export function* playScript(steps: readonly Step[], user: Typist): Actions {
  yield 'watch';
  for (const step of steps) yield* step(user);
  yield 'watch';
}
