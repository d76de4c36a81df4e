import fc from 'fast-check';
import { afterAll } from 'vitest';
import { removeScratch } from './scratch.ts';

afterAll(removeScratch);
fc.configureGlobal({ seed: Number(process.env.DEVCAP_TEST_SEED ?? 20_261_221) });
process.env.TZ = 'UTC';
// Tests of devcap's own decoding must not be answered by tshark.
process.env.DEVCAP_ENGINE = 'devcap';
