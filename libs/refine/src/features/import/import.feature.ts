import { badQuery, quoted } from '../../contract/errors.js';
import { suggest } from '../../contract/suggest.js';
import { demandKey } from '../core-api.js';
import type { Feature } from '../feature.js';
import { type Exchange, refusePrecondition, type Reply, type Route } from '../http-api.js';
import { type FileFormat, fileFormatsWith } from '../shared/file-types.js';
import { describeImport, describeProgress, importParameters } from './describe-import.js';
import { Destinations } from './destinations.js';
import { CONFLICT_CHOICES, type ImportOptions, matchesRecords, updatesRecords } from './import-context.js';
import { checkImport, ImportRun } from './import-run.js';
import { readFile } from './read-file.js';
import { takeReadSettings } from './read-parameters.js';
import { RunningImports } from './running-imports.js';
import { XLSX_PACKAGES } from './xlsx-archive.js';

/** `POST /R/import`: a file's rows, as so many writes. `/_imports/:id` follows or cancels one. */
export const importFeature: Feature = {
  setup({ http: { routes, openApi } }) {
    const formats = fileFormatsWith(XLSX_PACKAGES);
    const imports = new RunningImports();
    const route: Route = {
      name: 'import',
      method: 'POST',
      path: 'import',
      operations: ['import', 'createMany'],
      body: 'stream',
      handle: (exchange) => importFile(exchange, formats, imports),
    };
    routes.addForResources(() => [route]);
    openApi.describe(route.name, (context) => describeImport(context, formats));
    routes.add(...imports.routes);
    for (const { name } of imports.routes) openApi.describe(name, describeProgress);
  },
};

async function importFile(exchange: Exchange, formats: readonly FileFormat[], imports: RunningImports): Promise<Reply> {
  const { call, unit, scope } = exchange;
  await unit.admit({ resource: scope.resource, operation: 'import' });
  const { resource } = demandKey(scope);
  refusePrecondition(exchange);
  const options = optionsOf(exchange);
  const importId = exchange.take('importId');
  const settings = takeReadSettings(exchange, formats, updatesRecords(options));
  const [stray] = exchange.takeRest();
  if (stray) {
    const known = importParameters(formats).map(({ name }) => name);
    throw badQuery(quoted(stray.source), `unknown parameter.${suggest(stray.name, known)}`);
  }
  await checkImport(unit, resource, options);

  return imports.track(exchange, importId, async (progress) => {
    const destinations = await Destinations.for(
      call,
      scope,
      resource.operations.has('createMany') ? 'createMany' : 'create',
    );
    const contents = await readFile(exchange, destinations, settings);
    const report = await new ImportRun({ unit, resource, options, settings, destinations, contents }, progress).run();
    if (options.dryRun || !report.hasErrors) return { body: report.toBody() };
    if (options.atomic || contents.errors.length > 0) throw report.toRefusal();
    return { status: 207, body: report.toBody() };
  });
}

function optionsOf(exchange: Exchange): ImportOptions {
  const options: ImportOptions = {
    dryRun: exchange.takeFlag('dryRun') ?? false,
    atomic: exchange.takeFlag('atomic') ?? true,
    onConflict: exchange.takeChoice('onConflict', CONFLICT_CHOICES),
    key: exchange.takeList('key'),
    refusedRows: exchange.takeFlag('refusedRows') ?? false,
  };
  if (options.key && !matchesRecords(options)) throw badQuery('key', 'it needs onConflict=ignore, update or overwrite');
  return options;
}
