import { join } from 'node:path';
import { createClient, type ApiTypes, type ResourceMetadata } from 'nestjs-refine/client';
import ts from 'typescript';

const CLIENT = join(import.meta.dirname, '../../../libs/client/src/index.ts');

/** The options of a list that try each thing which `/_meta` offers. */
function listsOf({ fields, relations }: ResourceMetadata): object[] {
  const plain = fields.filter(({ type, writeOnly }) => !writeOnly && type !== 'embedded' && type !== 'json');
  const includable = relations.filter(({ includable }) => includable);
  return [
    {},
    { include: includable.map(({ name }) => name) },
    { include: includable.filter(({ toMany }) => toMany).map(({ name }) => `${name}._count`) },
    ...fields.filter(({ writeOnly }) => !writeOnly).map(({ name }) => ({ fields: [name] })),
    ...[...plain, ...relations].flatMap(({ name, operators, sortable }) => [
      ...(operators.includes('nnull') ? [{ where: { [name]: { nnull: true } } }] : []),
      ...(sortable ? [{ sort: `-${name}` }] : []),
    ]),
  ];
}

/**
 * Puts a running API's own types to the compiler: each call that the server takes must compile, and each answer must be
 * a literal of its type, with no key more or less. Gives the faults, and how many records were checked.
 */
export async function disagreementsOf(apiUrl: string): Promise<{ faults: string; records: number }> {
  const api = createClient({ apiUrl });
  const { source } = (await (await api.$providers.fetch('_types')).json()) as ApiTypes;
  const lines = [
    `import { createClient } from 'nestjs-refine/client';`,
    `import type { Api } from './api.js';`,
    `const api = createClient<Api>({ apiUrl: '' });`,
  ];
  let records = 0;
  for (const resource of Object.values((await api.$providers.getMetadata()).resources)) {
    for (const given of listsOf(resource)) {
      const options = { ...given, pageSize: 2 };
      const { data } = await api[resource.name]!.list(options);
      records += data.length;
      const call = `api[${JSON.stringify(resource.name)}].list(${JSON.stringify(options)})`;
      lines.push(`(await ${call}).data = ${JSON.stringify(data)};`);
    }
  }
  return { faults: faultsIn({ 'api.ts': source, 'calls.ts': lines.join('\n') }), records };
}

/** What the compiler says of some files, which may import each other and the client. */
export function faultsIn(texts: Record<string, string>): string {
  const files = new Map(Object.entries(texts).map(([name, text]) => [join(import.meta.dirname, name), text]));
  const options: ts.CompilerOptions = {
    strict: true,
    noUnusedLocals: true,
    skipLibCheck: true,
    types: [],
    module: ts.ModuleKind.NodeNext,
    paths: { 'nestjs-refine/client': [CLIENT] },
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  const program = ts.createProgram([...files.keys()], options, host);
  const faults = [...files.keys()].flatMap((path) => ts.getPreEmitDiagnostics(program, program.getSourceFile(path)));
  return faults
    .map(({ file, start = 0, messageText }) => {
      const line = file?.text.split('\n')[file.getLineAndCharacterOfPosition(start).line];
      return `${line?.slice(0, 200)}\n  ${ts.flattenDiagnosticMessageText(messageText, '\n', 1)}\n`;
    })
    .join('');
}
