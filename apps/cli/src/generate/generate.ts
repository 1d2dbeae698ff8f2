import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Utils } from '@mikro-orm/core';
import { isInstalled } from '#internals';
import type { Command } from '../command.js';
import { databaseOf } from '../database.js';
import { installedDatabase } from '../drivers.js';
import { Failure, reasonOf } from '../failure.js';
import { loadConfig } from '../user-files.js';
import { entitySource, fileNameOf, indexSource } from './entity-source.js';
import { isGenerated, writeUnlessEdited } from './generated-files.js';

/** Writes the entities of a database as TypeScript. */
export async function generate(command: Command): Promise<void> {
  const config = await loadConfig(command.config);
  const database = await installedDatabase(databaseOf(command), command, config);
  const entities = await (await import('../model/read-model.js')).readModel(command, database, config);
  const files = new Map(entities.map((entity) => [`${fileNameOf(entity)}.ts`, entitySource(entity)]));
  files.set('index.ts', indexSource(entities));

  try {
    writeFiles(command.out!, files);
  } catch (error) {
    throw new Failure(`Cannot write to ${command.out}: ${reasonOf(error)}.`);
  }
  if (!isInstalled('@mikro-orm/decorators/legacy'))
    console.log(
      `They need a package. Run \`npm install --save-exact @mikro-orm/decorators@${Utils.getORMVersion()}\`.`,
    );
}

function writeFiles(folder: string, files: ReadonlyMap<string, string>): void {
  mkdirSync(folder, { recursive: true });
  const counts = { written: 0, unchanged: 0, kept: 0 };
  for (const [name, source] of files) {
    const outcome = writeUnlessEdited(join(folder, name), source);
    counts[outcome]++;
    if (outcome === 'kept') console.log(`${join(folder, name)} is kept: you have edited it.`);
  }
  for (const name of readdirSync(folder)) {
    if (name.endsWith('.entity.ts') && !files.has(name) && isGenerated(join(folder, name)))
      console.log(`${join(folder, name)} is left as it is: its table is not among these.`);
  }
  console.log(`${folder}: ${counts.written} written, ${counts.unchanged} unchanged, ${counts.kept} kept.`);
}
