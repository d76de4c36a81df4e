// The part of node:assert that the bundled yargs uses. Loading the real one would load all of Node's streams.

export function strictEqual(actual: unknown, expected: unknown): void {
  if (!Object.is(actual, expected)) throw new Error(`yargs expected ${String(expected)}, not ${String(actual)}`);
}

export function notStrictEqual(actual: unknown, unexpected: unknown): void {
  if (Object.is(actual, unexpected)) throw new Error(`yargs did not expect ${String(actual)}`);
}
