import { Console } from 'node:console';
import { documentOf } from '#internals';
import { createApplication } from './application.js';
import type { Command } from './command.js';

export async function printOpenApi(command: Command): Promise<void> {
  // Whatever the user's files log must stay out of the document.
  globalThis.console = new Console(process.stderr);
  const { app } = await createApplication(command);
  const text = `${JSON.stringify(documentOf(app), undefined, 2)}\n`;
  await new Promise<void>((resolve, reject) => {
    // A reader such as `head` may leave before the end.
    process.stdout.on('error', (error: NodeJS.ErrnoException) => (error.code === 'EPIPE' ? resolve() : reject(error)));
    process.stdout.write(text, (error) => error ?? resolve());
  });
}
