import fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.DEVCAP_TEST_SEED ?? 20_261_221) });
process.env.TZ = 'UTC';
