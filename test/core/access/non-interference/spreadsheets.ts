import type { Attempt, Draw } from './draw.js';
import type { Feature } from './features.js';
import { MODELS } from './model.js';

const IMPORT_PATH = '/_imports/an-import-that-is-not-running';

/** Rows with columns that the caller may not know of, and projects that are named by their unique code. */
function table(draw: Draw): Attempt {
  const { dice, resource } = draw;
  const record = { id: draw.id(), ...draw.values(resource, 0) } as Record<string, unknown>;
  for (const [name, target] of Object.entries(MODELS[resource]!.keys)) {
    if (target !== 'projects' || dice.chance(30)) continue;
    if (dice.chance(70)) delete record[name];
    record[`${name}.code`] = dice.pick(MODELS.projects!.columns.code!);
    if (dice.chance(40)) record[`${name}.name`] = dice.pick(MODELS.projects!.columns.name!);
  }
  if (dice.chance(25)) record[draw.field().field] = null;
  const cells = Object.values(record).map((value) => [value].flat().join(', '));
  return { raw: `${Object.keys(record).join(';')}\n${cells.join(';')}`, headers: { 'content-type': 'text/csv' } };
}

export const spreadsheets: Feature = {
  routes: {
    export: (draw) => ({
      query: [
        `format=${draw.dice.pick(['csv', 'xlsx', 'json', 'ndjson'])}`,
        ...draw.filters(),
        ...draw.sort(),
        ...draw.selection(),
      ],
    }),
    import: (draw) => ({
      query: [...draw.conflict(), ...draw.dice.pick([[], ['atomic=false'], ['dryRun=true']]), 'refusedRows=true'],
      ...(draw.dice.chance(60) ? table(draw) : { body: draw.dice.several(1, 2, () => draw.record()) }),
    }),
    importProgress: () => ({ run: (send) => send('GET', IMPORT_PATH) }),
    cancelImport: () => ({ run: (send) => send('DELETE', IMPORT_PATH) }),
  },
};
