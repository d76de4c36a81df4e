import { parseChoice } from '../sources/kit/options/values.ts';

const ENGINES = ['auto', 'devcap', 'tshark'] as const;

/** Who decodes. `auto` is devcap, unless a run needs something that only tshark has. */
export type Engine = (typeof ENGINES)[number];

/** `--engine`, or else the environment's choice. */
export function parseEngine(flag: string | undefined): Engine {
  if (flag !== undefined) return parseChoice('--engine', ENGINES, flag);
  return parseChoice('DEVCAP_ENGINE', ENGINES, process.env.DEVCAP_ENGINE || 'auto');
}
