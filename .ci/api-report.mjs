// Compares the built package's types with the reports in test/api. With --update, it rewrites them.
import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import ts from 'typescript';

const root = fileURLToPath(new URL('..', import.meta.url));
const update = process.argv.includes('--update');
const silent = { logLevel: 'none' };
// An app must be able to name every type that a public signature does.
const forgotten = { logLevel: 'error', addToApiReportFile: false };

/**
 * An app names only the typed client's results, and not the steps that compute them. The testing entry's options and
 * users have types that the other two entries export.
 */
function allowUnexported(message) {
  const mayNotExport = /[\\/]dist[\\/]libs[\\/](client[\\/]typed|testing)[\\/]/.test(message.sourceFilePath);
  if (message.messageId === 'ae-forgotten-export' && mayNotExport) message.logLevel = 'none';
}

function fail(message) {
  console.error(message);
  process.exitCode = 1;
}

/** What is marked internal is cut from the published types, and the rest must not need it. */
function checkTypes(entry) {
  const options = { module: ts.ModuleKind.NodeNext, strict: true, types: ['node'] };
  const program = ts.createProgram([entry], options);
  const ours = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(join(root, 'dist')));
  const faults = ours.flatMap((file) => program.getSemanticDiagnostics(file));
  if (faults.length > 0) fail(ts.formatDiagnostics(faults, ts.createCompilerHost(options)));
}

function checkComments(report) {
  const exports = report.matchAll(/\(undocumented\)\nexport (?:\w+ )+?(\w+)[ <(:]/g);
  const options = [...report.matchAll(/interface (\w+Options)\b.*?\n}/gs)].filter(([body]) =>
    /undocumented/.test(body),
  );
  for (const [, name] of [...exports, ...options]) fail(`${name}, or one of its options, has no doc comment.`);
}

for (const library of ['refine', 'client', 'testing']) {
  const entry = join(root, 'dist/libs', library, 'index.d.ts');
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: entry,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: { compilerOptions: { module: 'nodenext', strict: true, skipLibCheck: true }, files: [entry] },
      },
      apiReport: {
        enabled: true,
        reportFileName: library,
        reportFolder: join(root, 'test/api'),
        reportTempFolder: tmpdir(),
      },
      messages: {
        extractorMessageReporting: { default: silent, 'ae-forgotten-export': forgotten },
        tsdocMessageReporting: { default: silent },
      },
    },
  });
  const { apiReportChanged, errorCount } = Extractor.invoke(config, {
    localBuild: update,
    messageCallback: allowUnexported,
    printApiReportDiff: !update,
  });
  if (errorCount > 0) fail(`The types of libs/${library} have the errors above.`);
  if (apiReportChanged && !update)
    fail('The public API has changed. If that is meant, run `npm run api` and commit test/api.');
  checkTypes(entry);
  const report = readFileSync(join(root, 'test/api', `${library}.api.md`), 'utf8');
  checkComments(report);
}
