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

/** An app that exports such a result, with `declaration` on as `nest new` has it, must be able to name its type. */
function checkResults(report) {
  for (const [, name, type] of report.matchAll(/^export (?:function|const) (\w+)(?:[<(].*\))?: (\w+)/gm))
    if (new RegExp(`^(interface|type|class) ${type}\\b`, 'm').test(report))
      fail(`${name} gives a ${type}, which is not exported.`);
}

for (const library of ['refine', 'client']) {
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
        // A type that is only reached through an export is promised all the same.
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: { default: silent }, tsdocMessageReporting: { default: silent } },
    },
  });
  const { apiReportChanged, errorCount } = Extractor.invoke(config, {
    localBuild: update,
    printApiReportDiff: !update,
  });
  if (errorCount > 0 || (apiReportChanged && !update))
    fail('The public API has changed. If that is meant, run `npm run api` and commit test/api.');
  checkTypes(entry);
  const report = readFileSync(join(root, 'test/api', `${library}.api.md`), 'utf8');
  checkComments(report);
  checkResults(report);
}
