import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import { DefaultLogger, type LogContext } from '@mikro-orm/core';
import type { LoggerService } from '@nestjs/common';

/** An array of lines that grows as the app runs. */
export type Lines = string[] & { clear(): void };

export function createLines(): Lines {
  const lines: string[] = [];
  return Object.defineProperty(lines, 'clear', { value: () => void lines.splice(0) }) as Lines;
}

const ownWork = new AsyncLocalStorage<true>();

/** Keeps a test's own statements out of the app's. */
export const unrecorded = <T>(work: () => T): T => ownWork.run(true, work);

/** Whether a recorded statement, in SQL or for MongoDB, changes rows. */
export const isWrite = (statement: string): boolean =>
  /^(db\.getCollection\('[^']*'\)\.)?(insert|update|delete|bulk)/i.test(statement);

export class StatementRecorder extends DefaultLogger {
  constructor(private readonly statements: Lines) {
    super({ writer: (message) => console.warn(message) });
  }

  override logQuery(context: { query: string } & LogContext): void {
    if (context.enabled !== false && !ownWork.getStore()) this.statements.push(context.query);
  }
}

/** Nest has one logger for the whole process, so a line reaches every app that is alive. */
export const liveLogs = new Set<Lines>();

const record =
  (level: string) =>
  (message: unknown, ...rest: unknown[]): void => {
    const context = typeof rest.at(-1) === 'string' ? `[${rest.pop() as string}]` : undefined;
    const line = [level, context, message, ...rest]
      .filter((part) => part !== undefined)
      .map(describe)
      .join(' ');
    for (const logs of liveLogs) logs.push(line);
    // Vitest shows this only for a test that fails, where it explains a 500.
    if (level === 'ERROR' || level === 'FATAL') console.error(line);
  };

function describe(part: unknown): string {
  if (part instanceof Error) return part.stack ?? part.message;
  return typeof part === 'string' ? part : inspect(part, { depth: 6 });
}

export const logRecorder: LoggerService = {
  log: record('LOG'),
  warn: record('WARN'),
  error: record('ERROR'),
  fatal: record('FATAL'),
  debug: record('DEBUG'),
  verbose: record('VERBOSE'),
};
