// The hosts that ssh_config(5) names, for lists. ssh has no command that lists them.
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { readText } from '../../../../linux/system-files.ts';
import { contentLines } from '../../../../support/text-file.ts';
import { matchingPaths } from '../../../../support/wildcards.ts';

export function configHosts(home = homedir()): string[] {
  const seen = new Set<string>();
  const hostsIn = (path: string): string[] => {
    if (seen.has(path)) return [];
    seen.add(path);
    // A file that cannot be read is ssh's to complain of.
    return contentLines(readText(path)).flatMap(({ text }) => {
      const [, keyword, rest = ''] = /^(host|include)(?:\s*=|\s)(.*?)(?:\s#.*)?$/i.exec(text) ?? [];
      const words = Array.from(rest.matchAll(/"([^"]*)"|\S+/g), ([word, quoted]) => quoted ?? word);
      if (keyword?.toLowerCase() === 'host') return words.filter((word) => /^[^*?!,]+$/.test(word));
      return words
        .flatMap((word) => matchingPaths(resolve(home, '.ssh', word.replace(/^~\//, '../'))))
        .flatMap(hostsIn);
    });
  };
  return [...new Set(hostsIn(join(home, '.ssh', 'config')))];
}
