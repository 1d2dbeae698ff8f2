import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import ts from 'typescript';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Demo, snapshotOf, startDemo, useDemoStorage } from './support/demo.js';

const root = resolve(import.meta.dirname, '..');
const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page: string) => readFileSync(resolve(root, page), 'utf8');
const FENCE = /^```(\w*)\n(.*?)^```$/gms;

function blocksOf(page: string) {
  const text = textOf(page);
  return [...text.matchAll(FENCE)].map((match) => ({
    page,
    language: match[1]!,
    code: match[2]!,
    line: text.slice(0, match.index).split('\n').length,
  }));
}

it('has no dead link', () => {
  const anchorsOf = (path) =>
    [...textOf(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = pages.flatMap((page) =>
    [
      ...textOf(page)
        .replace(FENCE, '')
        .matchAll(/\]\((?!https?:)([^)]+)\)/g),
    ].map(([, link]) => ({ page, link: link! })),
  );
  const dead = links.filter(({ page, link }) => {
    const [file, anchor] = link.split('#');
    const path = resolve(root, file ? join(dirname(page), file) : page);
    return !existsSync(path) || (anchor !== undefined && !anchorsOf(path).includes(anchor));
  });
  expect(links.length).toBeGreaterThan(5);
  expect(dead).toEqual([]);
});

it('compiles every TypeScript example', { timeout: 240_000 }, () => {
  // A block that starts with a file's name can be imported by the others on its page.
  const files = new Map(
    pages
      .flatMap(blocksOf)
      .filter(({ language }) => /^tsx?$/.test(language))
      .map(({ page, language, code, line }) => {
        const name = /^\/\/ \S*?([\w.-]+\.tsx?)\n/.exec(code)?.[1] ?? `line-${line}.${language}`;
        return [join(root, 'docs', basename(page, '.md'), name), code];
      }),
  );
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), (path) => ts.sys.readFile(path));
  const parsed = ts.parseJsonConfigFileContent(config, ts.sys, root).options;
  const options = { ...parsed, incremental: false, jsx: ts.JsxEmit.ReactJSX, lib: [...parsed.lib!, 'lib.dom.d.ts'] };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  host.directoryExists = (path) =>
    ts.sys.directoryExists(path) || [...files.keys()].some((file) => dirname(file) === path);
  const program = ts.createProgram([...files.keys()], options, host);
  const faults = [...files.keys()].flatMap((path) => {
    const file = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  });
  expect(files.size).toBeGreaterThan(5);
  expect(ts.formatDiagnostics(faults, host)).toBe('');
});

/** What a `json` block shows must be in the answer. It may leave out keys, and the end of a list. */
function cutTo(shown, actual) {
  if (Array.isArray(shown) && Array.isArray(actual))
    return shown.length === 0 ? actual : shown.map((item, index) => cutTo(item, actual[index]));
  if (typeof shown !== 'object' || shown === null || typeof actual !== 'object' || actual === null) return actual;
  return Object.fromEntries(Object.keys(shown).map((key) => [key, cutTo(shown[key], actual[key])]));
}

describe('the HTTP examples, against the demo', () => {
  let demo: Demo;
  let restore: () => Promise<unknown>;
  let currentPage: string;
  const tokens = {};
  useDemoStorage();
  beforeAll(async () => {
    demo = await startDemo();
    for (const role of ['admin', 'editor', 'reader']) tokens[role] = (await demo.signIn(role)).token;
    restore = await snapshotOf(demo);
  });
  afterAll(() => demo?.close());

  const examples = pages.flatMap((page) =>
    blocksOf(page).flatMap((block, index, blocks) => {
      const next = blocks[index + 1];
      const follows = next?.language === 'json' && next.line <= block.line + block.code.split('\n').length + 2;
      return block.language === 'http' ? { ...block, shown: follows ? JSON.parse(next.code) : undefined } : [];
    }),
  );

  it.each(examples)('$page:$line', async ({ page, code, shown }) => {
    // Each page starts from the seed, and its examples build on each other.
    if (page !== currentPage) await restore();
    currentPage = page;
    const [head, ...body] = code.trimEnd().split('\n\n');
    const lines = head!.split('\n');
    const requests = lines.filter((line) => /^[A-Z]+ \//.test(line));
    const headers: Record<string, string> = {};
    for (const line of lines.filter((each) => !requests.includes(each))) {
      const [, name, value] = /^([\w-]+): (.*)$/.exec(line)!;
      const role = /^Bearer <(\w+)>$/.exec(value!)?.[1];
      headers[name!.toLowerCase()] = role ? `Bearer ${tokens[role]}` : value!;
    }
    expect(requests).not.toEqual([]);
    for (const request of requests) {
      const [, method, path] = /^(\w+) (.*)$/.exec(request)!;
      const encoded = path!.replace(/[^\x21-\x7e]+/g, encodeURIComponent);
      const answer = await demo.request(method!, encoded, {
        headers,
        raw: body.length > 0 ? body.join('\n\n') : undefined,
      });
      if (shown) expect(cutTo(shown, answer.body)).toEqual(shown);
      else expect(answer.status, answer.text).toBeLessThan(300);
    }
  });
});
