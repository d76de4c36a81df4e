import { parseRules } from '../../../src/check/rule-file.ts';
import { parseNamedFilters } from '../../../src/offline/named-filters.ts';
import { unlessRefused } from '../refusals.ts';

export function fuzz(input: Buffer) {
  unlessRefused(() => parseRules(input.toString(), 'fuzz.rules'));
  unlessRefused(() => parseNamedFilters(input.toString()));
}
