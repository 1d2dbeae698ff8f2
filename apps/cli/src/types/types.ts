import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Command } from '../command.js';
import { Failure, reasonOf } from '../failure.js';
import { keepStdoutClean, print } from '../output.js';
import { typesAt } from './from-url.js';
import { firstDifference } from './compare.js';

/** Writes, prints or checks the file of types. */
export async function writeTypes(command: Command): Promise<void> {
  keepStdoutClean();
  const { url, out, check } = command;
  // A front end that asks a URL has neither Nest nor MikroORM.
  const source = url ? await typesAt(url, command) : await (await import('./from-code.js')).typesOfCode(command);
  if (!out) return print(source);

  const present = await readFile(out, 'utf8').catch(() => undefined);
  const difference = present === undefined ? 'it does not exist' : firstDifference(present, source);
  if (!difference) return print(`${out} is up to date.\n`);
  if (check) throw new Failure(`${out} is out of date: ${difference}. Run the same command without --check.`);
  try {
    await mkdir(dirname(out), { recursive: true });
    await writeFile(out, source);
  } catch (error) {
    throw new Failure(`Cannot write ${out}: ${reasonOf(error)}.`);
  }
  await print(`Wrote ${out}.\n`);
}
