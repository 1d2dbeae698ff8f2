import { isInstalled, typesOf } from '#internals';
import type { RefineOptions } from 'nestjs-refine';
import { createApplication, createToDescribe } from '../application.js';
import type { Command } from '../command.js';
import { EMBEDDED_DRIVER, PLACEHOLDER_URLS } from '../database.js';
import { loadRootModule } from '../user-files.js';

/** Entities with rules or file fields need these, and no option of theirs changes a type. */
const DEFAULTS: RefineOptions = { auth: { authenticate: () => undefined }, files: true };

/** All that the entities, the app's module or the tables of a database give, whoever may see it. */
export async function typesOfCode(command: Command): Promise<string> {
  const root = command.file === undefined ? undefined : await loadRootModule(command.file);
  if (root) return typesOf(await createToDescribe(root));
  const { app } = await createApplication({ ...command, database: command.database ?? installedDriverUrl() }, DEFAULTS);
  return typesOf(app);
}

/** The ORM needs a driver to read entities, and any that the project has will do, as none connects. */
function installedDriverUrl(): string | undefined {
  return isInstalled(EMBEDDED_DRIVER) ? undefined : PLACEHOLDER_URLS.find(([driver]) => isInstalled(driver))?.[1];
}
