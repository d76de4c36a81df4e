import { createStatistics } from '../../src/statistics/registry.ts';
import { printWith } from '../print/print.ts';

/** The lines that `-z TEXT` prints. */
export const report = async (text: string, trace: Uint8Array | string) =>
  (await printWith(createStatistics([text]), trace)).split('\n').slice(0, -1);
