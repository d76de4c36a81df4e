import { defineConfig } from 'vitest/config';

const isLab = process.env.DEVCAP_TEST_SUITE === 'lab';

export default defineConfig({
  test: {
    include: [isLab ? 'test/lab/**/*.test.ts' : 'test/**/*.test.ts'],
    exclude: isLab ? [] : ['test/lab/**'],
    // Engines, clusters and guests each want the whole machine.
    fileParallelism: !isLab,
    setupFiles: ['test/support/setup.ts'],
    // Many tests start tshark, which takes seconds on a busy machine.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
