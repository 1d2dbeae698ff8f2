import { documentOf } from '#internals';
import { createApplication } from './application.js';
import type { Command } from './command.js';
import { keepStdoutClean, print } from './output.js';

export async function printOpenApi(command: Command): Promise<void> {
  keepStdoutClean();
  const { app } = await createApplication(command);
  await print(`${JSON.stringify(await documentOf(app), undefined, 2)}\n`);
}
