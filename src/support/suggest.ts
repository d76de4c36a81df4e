/** Edits between two words, where swapping two neighbours is one edit. */
export function editDistance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) row[j] = Math.min(row[j], older[j - 2] + 1);
    }
    [older, previous] = [previous, row];
  }
  return previous[b.length];
}

/** The known word that `word` most likely misspells, if any is near. */
export function closest(word: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let limit = Math.min(3, Math.ceil(word.length / 3)) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) >= limit) continue;
    const edits = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < limit) [best, limit] = [candidate, edits];
  }
  return best;
}

/** How many characters or bytes the two start with alike. */
export function commonLength<Item>(one: ArrayLike<Item>, other: ArrayLike<Item>): number {
  let length = 0;
  while (length < one.length && one[length] === other[length]) length++;
  return length;
}

/** Each comparison costs the product of the two lengths. */
const NEAREST = { candidates: 200, length: 300 } as const;

/** The item whose text is most like this one, however unlike that is. */
export function nearest<Item>(text: string, items: Iterable<Item>, textOf: (item: Item) => string): Item | undefined {
  const sorted = (some: Iterable<Item>, cost: (other: string) => number): Item[] =>
    Array.from(some, (item) => [cost(textOf(item)), item] as const)
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  const alike = sorted(items, (other) => -commonLength(text, other)).slice(0, NEAREST.candidates);
  return sorted(alike, (other) => editDistance(text.slice(0, NEAREST.length), other.slice(0, NEAREST.length)))[0];
}
