import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import ts from 'typescript';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Demo, snapshotOf, startDemo, useDemoStorage } from '../support/demo.js';
import { blocksOf, linksIn, pages, proseOf, root, textOf } from '../support/manual.js';

const FRONT_END = 'apps/frontend/src';
/** A block that starts with the path of a file of that app, which `npm run typecheck` compiles. */
const QUOTED_FILE = new RegExp(`^// ${FRONT_END}/(\\S+)\\n(.*)`, 's');

/** The `json` block right below an `http` one is its answer. */
function answerTo(block, next) {
  return block?.language === 'http' &&
    next?.language === 'json' &&
    next.line <= block.line + block.code.split('\n').length + 2
    ? next
    : undefined;
}

it('has no dead link', () => {
  const anchorsOf = (path) =>
    [...proseOf(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title!
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const isDead = (page, link) => {
    const [file, anchor] = link.split('#');
    const path = resolve(root, file ? join(dirname(page), file) : page);
    return !existsSync(path) || (anchor !== undefined && !anchorsOf(path).includes(anchor));
  };
  const links = pages.flatMap((page) => linksIn(proseOf(page)).map((link) => ({ page, link })));
  expect(links.filter(({ page, link }) => isDead(page, link))).toEqual([]);

  expect(new Set(links.map(({ page }) => dirname(page)))).toEqual(new Set(['.', 'docs']));
  const probes = ['docs/none.md', 'docs/access.md#none', '#none', 'docs/access.md#2-give-rules', '#licence'];
  expect(probes.map((link) => isDead('README.md', link))).toEqual([true, true, true, false, false]);
});

it('lists every page in the README', () => {
  const linked = linksIn(proseOf('README.md'));
  expect(pages.filter((page) => page.startsWith('docs/') && !linked.includes(page))).toEqual([]);
});

it('has no example that the tests pass over', () => {
  // An indented fence, or one with more than a language, is not read as a block.
  expect(pages.filter((page) => /```|~~~/.test(proseOf(page)))).toEqual([]);

  const isChecked = ({ page, language, code }, index, blocks) => {
    if (language === 'json') return answerTo(blocks[index - 1], blocks[index]) !== undefined;
    if (language === 'console') return textOf('.ci/check-package.mjs').includes(`'${page}'`);
    if (language === 'sh' || language === 'text')
      return !/\bcurl |^(GET|POST|PUT|PATCH|DELETE) \/|^import /m.test(code);
    return ['ts', 'tsx', 'js', 'http', 'yaml', 'dockerfile', 'sql'].includes(language);
  };
  const passedOver = pages.flatMap((page) => blocksOf(page).filter((...each) => !isChecked(...each)));
  expect(passedOver.map(({ page, line }) => `${page}:${line}`)).toEqual([]);
});

it('gives all the code of the example front end, as it is', () => {
  const quoted = blocksOf('docs/example-front-end.md').flatMap(({ code }) => {
    const [, name, text] = QUOTED_FILE.exec(code) ?? [];
    return name ? [[name, text]] : [];
  });
  const names = readdirSync(join(root, FRONT_END)).filter((name) => /\.tsx?$/.test(name) && name !== 'api.ts');
  expect(Object.fromEntries(quoted)).toEqual(
    Object.fromEntries(names.map((name) => [name, textOf(`${FRONT_END}/${name}`)])),
  );
});

it('compiles every TypeScript and JavaScript example', { timeout: 240_000 }, () => {
  // A block that starts with a file's name can be imported by the others on its page.
  const examples = pages
    .flatMap(blocksOf)
    .filter(({ language, code }) => /^(tsx?|js)$/.test(language) && !QUOTED_FILE.test(code));
  const files = new Map(
    examples.map(({ page, language, code, line }) => {
      const name = /^\/\/ \S*?((?:entities\/)?[\w.-]+\.(?:tsx?|m?js))\n/.exec(code)?.[1] ?? `line-${line}.${language}`;
      return [join(root, 'docs', basename(page, '.md'), name), code];
    }),
  );
  expect(files.size, 'Two blocks on a page name the same file').toBe(examples.length);
  // Unless a page has an `api.ts` of its own, that is the demo's generated types.
  const generated = (path) => (/\/docs\/[^/]+\/api\.ts$/.test(path) ? textOf(`${FRONT_END}/api.ts`) : undefined);
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), (path) => ts.sys.readFile(path));
  const parsed = ts.parseJsonConfigFileContent(config, ts.sys, root).options;
  const options = {
    ...parsed,
    incremental: false,
    allowJs: true,
    checkJs: true,
    jsx: ts.JsxEmit.ReactJSX,
    lib: [...parsed.lib!, 'lib.dom.d.ts'],
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? generated(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(path) || generated(path) !== undefined || ts.sys.fileExists(path);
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
      const answer = answerTo(block, blocks[index + 1]);
      return block.language === 'http' ? { ...block, shown: answer && JSON.parse(answer.code) } : [];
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
