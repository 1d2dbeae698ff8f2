import type { RunnerTask, RunnerTestFile } from 'vitest';
import type { Exception } from './exceptions.js';

/** Marks the tests that the exceptions name as skipped, before any of them runs. */
export function skipExceptions(file: RunnerTestFile, exceptions: Exception[]): void {
  for (const { test } of exceptions.filter((exception) => exception.file === file.name)) {
    if (test && !skipMatching(file.tasks, test, ''))
      throw new Error(`An exception names "${test}", which matches no test in ${file.name}.`);
  }
}

function skipMatching(tasks: RunnerTask[], part: string, path: string): boolean {
  const matches = tasks.map((task) => {
    const name = path + task.name;
    const found = task.type === 'suite' ? skipMatching(task.tasks, part, `${name} > `) : name.includes(part);
    // A suite with nothing left to run must not start its app.
    if (found && (task.type === 'test' || task.tasks.every(({ mode }) => mode === 'skip'))) task.mode = 'skip';
    return found;
  });
  return matches.includes(true);
}
