export { createTestApp, type TestApp } from './test-app.js';
export type { TestAppOptions, TestModule } from './options.js';
