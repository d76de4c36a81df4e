// The rule files in filters/checks, which can be named without their path.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { FaultError } from '../support/errors.ts';
import { packagePath } from '../support/package.ts';
import { alternatives, printable } from '../support/printable.ts';

const EXTENSION = '.rules';

export function shippedRuleNames(): string[] {
  const files = readdirSync(packagePath('filters', 'checks')).filter((file) => file.endsWith(EXTENSION));
  return files.map((file) => basename(file, EXTENSION)).sort();
}

/** The path that RULES stands for. The user's own file comes first, but a folder called `network` is no rules file. */
export function findRules(word: string): string {
  const exists = existsSync(word);
  if (basename(word) !== word || (exists && !statSync(word).isDirectory())) return word;
  const [name, names] = [basename(word, EXTENSION), shippedRuleNames()];
  if (names.includes(name)) return packagePath('filters', 'checks', name + EXTENSION);
  if (exists) return word;
  throw new FaultError(
    `cannot read the rules file ${printable(word)}: no such file or directory; check the path, or name one that comes with devcap: ${alternatives(names)}`,
  );
}
