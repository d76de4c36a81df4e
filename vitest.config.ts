import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const UNIT = 'test/**/*.unit.test.ts';

const SUITES = {
  // They need no root, build or other program. Without a PATH, one that starts a program fails in `npm test` too.
  // Loading the modules afresh for each file would take longer than the tests, so they must not use vi.mock.
  unit: { include: [UNIT], env: { PATH: '/nonexistent' }, isolate: false, unstubEnvs: true, restoreMocks: true },
  system: { include: ['test/**/*.test.ts'], exclude: [UNIT, 'test/lab/**'] },
  // Engines, clusters and guests each want the whole machine.
  lab: { include: ['test/lab/**/*.test.ts'], fileParallelism: false },
};

const COMMON = {
  setupFiles: ['test/support/setup.ts'],
  // Many tests start tshark, which takes seconds on a busy machine.
  testTimeout: 120_000,
  hookTimeout: 120_000,
};

const names = process.env.DEVCAP_TEST_SUITE === 'lab' ? ['lab'] : ['unit', 'system'];

export default defineConfig({
  test: {
    projects: names.map((name) => ({ test: { name, ...COMMON, ...SUITES[name] } })),
    // By default one processor is left free, which is half of a small machine.
    maxWorkers: availableParallelism(),
  },
});
