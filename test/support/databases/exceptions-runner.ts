import { TestRunner, type RunnerTestCase, type RunnerTestSuite, type TestContext } from 'vitest';
import { EXCEPTIONS, type Exception } from './exceptions.js';

/** Skips the tests that the exceptions name, and fails a file in which an exception names none. */
export default class ExceptionsRunner extends TestRunner {
  readonly #matched = new Set<Exception>();

  override extendTaskContext(context: TestContext): TestContext {
    const task: RunnerTestCase = context.task;
    for (const exception of EXCEPTIONS) {
      if (exception.file !== task.file.name || !exception.test || !task.fullTestName.includes(exception.test)) continue;
      this.#matched.add(exception);
      task.mode = 'skip';
    }
    return super.extendTaskContext(context);
  }

  override onBeforeRunSuite(suite: RunnerTestSuite): Promise<void> {
    const stale = EXCEPTIONS.filter((exception) => exception.file === suite.name && !this.#matched.has(exception));
    if (stale.length > 0 && suite.result?.state !== 'fail') {
      const errors = stale.map(({ test }) => ({ name: 'Error', message: `The exception "${test}" matches no test.` }));
      suite.result = { state: 'fail', errors };
    }
    return super.onBeforeRunSuite(suite);
  }
}
