import type { MikroORM } from '@mikro-orm/core';
import { beforeAll, vi } from 'vitest';
import { logger } from '../../libs/refine/src/contract/log.js';

/** What the boot log says of resources that use the ORM in place of compiled SQL. Call it before the app boots. */
export function useOrmNotices(): string[] {
  const notices: string[] = [];
  beforeAll(() => {
    const log = vi.spyOn(logger, 'log').mockImplementation((line: string) => {
      if (line.includes('in place of compiled SQL')) notices.push(line);
    });
    return () => log.mockRestore();
  });
  return notices;
}

/** The statements that some requests send, by whether they are compiled. */
export async function statementsOf({ config }: MikroORM, requests: () => Promise<unknown>) {
  const logQuery = vi.spyOn(config.getLogger(), 'logQuery');
  await requests();
  const texts = logQuery.mock.calls.map(([{ query }]) => query!);
  logQuery.mockRestore();
  return {
    compiled: texts.filter((text) => text.includes('/* compiled */')),
    others: texts.filter((text) => !text.includes('/* compiled */')),
  };
}
