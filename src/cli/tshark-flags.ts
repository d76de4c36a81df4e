// Reads a line that was written for tshark, and sets aside the flags that only tshark has.
import type { Flags } from './command.ts';

/** A hidden option, which collects those flags and their values one word at a time. */
export const TSHARK_WORD = 'tshark-word';

const LONG_NAMES: ReadonlyMap<string, string> = new Map([
  ['--read-file', '-r'],
  ['--read-filter', '-R'],
  ['--display-filter', '-Y'],
  ['--print', '-P'],
  ['--autostop', '-a'],
]);
const SWITCHES = /^(-[gQ]|--(color|disable-all-protocols|global-profile|print-timers))$/;
const WITH_VALUES =
  /^(-[abCGHjJKMNSuUWX]|--((en|dis)able-(protocol|heuristic)|only-protocols|export-(objects|tls-session-keys)|capture-comment|compress|elastic-mapping-filter|hexdump|ring-buffer|temp-dir|log-(level|fatal|domains?|fatal-domains|debug|noisy|file)))$/;

/** `-2Rdns` is `-2` and `-R` with the value `dns`. */
function split(word: string, takesValue: (flag: string) => boolean): [flags: string[], value?: string] {
  if (word.startsWith('--')) {
    const [, name, value] = /^([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    const flag = LONG_NAMES.get(name) ?? name;
    return takesValue(flag) ? [[flag], value] : [[LONG_NAMES.get(word) ?? word]];
  }
  const letters = [...word.slice(1)];
  const last = letters.findIndex((letter) => takesValue(`-${letter}`));
  const flags = letters.slice(0, last < 0 ? undefined : last + 1).map((letter) => `-${letter}`);
  const rest = last < 0 ? '' : letters.slice(last + 1).join('');
  return [flags, rest === '' ? undefined : rest.replace(/^=/, '')];
}

/** Gives each flag and each value a word of its own. `options` are the command's. */
export function sortFlags(words: readonly string[], options: Flags): string[] {
  const takesValue = (flag: string): boolean =>
    WITH_VALUES.test(flag) || Object.hasOwn(options[flag.replace(/^--?/, '')] ?? {}, 'nargs');
  const sorted: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    if (word === '--') return [...sorted, ...words.slice(index)];
    const [flags, attached] = /^-[\w-]/.test(word) ? split(word, takesValue) : [[]];
    if (flags.length === 0) sorted.push(word);
    for (const flag of flags) {
      const value = takesValue(flag) ? (attached ?? words[++index]) : undefined;
      const given = value === undefined ? [flag] : [flag, value];
      if (flag === '-a' && value?.startsWith('packets:')) sorted.push('--first', value.slice('packets:'.length));
      else if (SWITCHES.test(flag) || WITH_VALUES.test(flag))
        sorted.push(...given.flatMap((each) => [`--${TSHARK_WORD}`, each]));
      else sorted.push(...given);
    }
  }
  return sorted;
}

/** Where the value starts in a row of flags such as -qTfields, or else 0. */
function valueStart(word: string, flags: Flags): number {
  return /^-[A-Za-z]/.test(word) ? word.split('').findIndex((letter) => flags[letter]?.nargs) + 1 : 0;
}

export function awaitsValue(word: string, flags: Flags): boolean {
  return word.startsWith('--')
    ? Boolean(flags[word.slice(2)]?.nargs)
    : word !== '' && valueStart(word, flags) === word.length;
}

/** Each word with the next, where that is its value. `rest` starts at `--`. */
export function groupWords(words: readonly string[], flags: Flags): { groups: string[][]; rest: string[] } {
  const groups: string[][] = [];
  let at = 0;
  while (at < words.length && words[at] !== '--') {
    groups.push(words.slice(at, at + (awaitsValue(words[at], flags) ? 2 : 1)));
    at += groups[groups.length - 1].length;
  }
  return { groups, rest: words.slice(at) };
}

/** Gives an attached value, as in -Tfields, a word of its own. yargs would read it as a row of flags. */
export function detachValues(words: readonly string[], flags: Flags): string[] {
  const { groups, rest } = groupWords(words, flags);
  const detached = groups.flatMap(([word, ...value]) => {
    const at = valueStart(word, flags);
    return at > 0 && at < word.length && word[at] !== '=' ? [word.slice(0, at), word.slice(at)] : [word, ...value];
  });
  return [...detached, ...rest];
}
