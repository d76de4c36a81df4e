// tshark and tcpdump take a value in the same word as its flag, as in -Tfields. yargs reads that as a row of flags.

const SHORT_FLAGS = /^-[A-Za-z]./;

export function mayHaveAttachedValues(words: readonly string[]): boolean {
  return words.some((word) => SHORT_FLAGS.test(word));
}

/** Gives each such value a word of its own. `valueFlags` has the names of the flags that take one. */
export function detachValues(words: readonly string[], valueFlags: ReadonlySet<string>): string[] {
  const detached: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    if (word === '--') return [...detached, ...words.slice(index)];
    const flagsEnd = /^-[A-Za-z]/.test(word) ? word.split('').findIndex((letter) => valueFlags.has(letter)) + 1 : 0;
    const awaitsValue = flagsEnd === word.length || (word.startsWith('--') && valueFlags.has(word.slice(2)));
    if (word !== '' && awaitsValue) detached.push(word, ...words.slice(++index, index + 1));
    else if (flagsEnd > 0 && word[flagsEnd] !== '=') detached.push(word.slice(0, flagsEnd), word.slice(flagsEnd));
    else detached.push(word);
  }
  return detached;
}
