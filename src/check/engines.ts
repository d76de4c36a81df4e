// Gives each filter of a rules file to the engine that can evaluate it. The code for tshark is loaded only if it is needed.

import type { Settings } from '../dissection/settings.ts';
import { compileFilter } from '../filter/filter.ts';
import type { Engine } from '../handoff/engine.ts';
import { type MissingFeature, missingAmong, missingIn } from '../handoff/missing-feature.ts';
import type { Evaluation } from '../handoff/rules.ts';
import { type DecodingFlags, readSettings } from '../offline/filter-request.ts';
import { forwardWarning } from '../offline/filters.ts';
import { UsageError } from '../support/errors.ts';
import { warn } from '../support/stderr.ts';
import { fieldsOf, type Rule } from './rule-file.ts';

interface Choices {
  readonly engine: Engine;
  readonly decodingFlags: DecodingFlags;
  readonly isTwoPass: boolean;
  readonly dedup: boolean;
}

interface PreparedRules {
  readonly rules: readonly Rule[];
  readonly settings?: Settings;
  /** To be called before the rules are evaluated on a trace. */
  readonly evaluate: (inputs: readonly string[]) => Promise<Evaluation>;
}

type Parse = (compile: typeof compileFilter) => Rule[];

/** Nothing if tshark might do better. */
function parseAlone(parse: Parse, engine: Engine): Rule[] | undefined {
  try {
    const rules = parse(compileFilter);
    return engine === 'auto' && missingAmong(fieldsOf(rules)) ? undefined : rules;
  } catch (error) {
    if (engine === 'auto' && error instanceof UsageError) return undefined;
    throw error;
  }
}

export async function prepareRules(
  { engine, decodingFlags, isTwoPass, dedup }: Choices,
  parse: Parse,
): Promise<PreparedRules> {
  let missingSetting: MissingFeature | undefined;
  const settings = await readSettings(decodingFlags).catch(async (error: unknown) => {
    missingSetting = missingIn(error);
    if (!missingSetting || engine === 'devcap') throw error;
    return (await import('../handoff/survey.ts')).ownSettings(decodingFlags);
  });
  let rules = engine === 'tshark' || missingSetting ? undefined : parseAlone(parse, engine);
  let evaluate: PreparedRules['evaluate'] = async (inputs) => ({ inputs });
  if (!rules) {
    const { TsharkFilters } = await import('../handoff/rules.ts');
    const filters = new TsharkFilters(engine, decodingFlags, isTwoPass, missingSetting);
    rules = parse(filters.compile);
    filters.announce();
    evaluate = (inputs) => filters.evaluate(inputs, dedup);
  }
  if (!isTwoPass) warn(forwardWarning(fieldsOf(rules), 'add -2'));
  return { rules, settings, evaluate };
}
