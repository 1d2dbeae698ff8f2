import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

export default defineConfig({
  ...base,
  root: fileURLToPath(new URL('../..', import.meta.url)),
  test: {
    ...base.test,
    include: ['test/browser/*.browser.ts'],
    globalSetup: ['test/browser/viewers/install.ts'],
    maxWorkers: 1,
    testTimeout: 180_000,
    expect: { poll: { timeout: 20_000 } },
  },
});
