import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { ERROR_STATUS } from '../../libs/refine/src/contract/errors.js';
import { DEFAULT_LIMITS } from '../../libs/refine/src/contract/limits.js';
import { blocksOf, linksIn, proseOf, root, textOf } from '../support/manual.js';

const SOURCE = 'libs/refine/src';
const REFERENCE = 'docs/reference.md';

const interfaces = new Map(
  readdirSync(join(root, SOURCE), { recursive: true, encoding: 'utf8' })
    .filter((name) => /^(contract|features|module-options)\b.*\.ts$/.test(name))
    .flatMap((name) => ts.createSourceFile(name, textOf(join(SOURCE, name)), ts.ScriptTarget.Latest, true).statements)
    .filter(ts.isInterfaceDeclaration)
    .map((declared) => [declared.name.text, declared]),
);

/** The types that gather what each feature declares. */
const FROM_FEATURES = { OptionsOfAll: /FeatureOptions$/, AuthOptionsOfAll: /FeatureAuthOptions$/ };

/** The members of one of our interfaces, inherited ones too, each with the text of its type. */
function membersOf(name: string): { name: string; type: string }[] {
  if (name in FROM_FEATURES)
    return [...interfaces.keys()].filter((each) => FROM_FEATURES[name].test(each)).flatMap(membersOf);
  const declared = interfaces.get(name);
  if (!declared) return [];
  const parents = declared.heritageClauses?.flatMap(({ types }) => types) ?? [];
  return [
    ...parents.flatMap(({ expression }) => membersOf(expression.getText())),
    ...declared.members
      .filter(ts.isPropertySignature)
      .map((each) => ({ name: each.name.getText(), type: each.type!.getText() })),
  ];
}

/** The cells of every table's rows under a heading of the reference. */
function rowsUnder(heading: string) {
  const section = proseOf(REFERENCE)
    .split(/^## /m)
    .find((each) => each.startsWith(`${heading}\n`))!;
  return section
    .replace(/^\|.*\n\| -.*\n/gm, '')
    .split('\n')
    .filter((line) => line.startsWith('|'))
    .map((line) =>
      line
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );
}

const nameIn = (cell: string) => /`(\w+)`/.exec(cell)![1]!;

const TABLES = {
  'Module options': 'RefineOptions',
  'Resource options': 'ResourceOptions',
  'Field options': 'PropertyOptions',
  'Relation options': 'RelationOptions',
};

/** The names of the settings inside an option, to any depth. */
function settingsIn(type: string, seen = new Set(Object.values(TABLES))): string[] {
  return (type.match(/\w+(Options|Form|Section|Layout|Rules)\b|\bMount\b/g) ?? [])
    .filter((name) => !seen.has(name) && seen.add(name))
    .flatMap(membersOf)
    .flatMap((member) => [member.name, ...settingsIn(member.type, seen)]);
}

/** The words that a page sets as code. */
function codeOn(page: string) {
  const code = [...(proseOf(page).match(/`[^`]+`/g) ?? []), ...blocksOf(page).map((block) => block.code)];
  return code.join(' ').match(/\w+/g) ?? [];
}

describe.each(Object.entries(TABLES))('%s', (heading, type) => {
  const options = membersOf(type);
  const rows = rowsUnder(heading);

  it('are those of the source', () => {
    expect(options).not.toEqual([]);
    expect(rows.map(([cell]) => nameIn(cell!)).sort()).toEqual(options.map(({ name }) => name).sort());
  });

  it('link to pages that name every setting inside them', () => {
    const unnamed = options.flatMap((option) => {
      const row = rows.find(([cell]) => nameIn(cell!) === option.name) ?? [];
      const words = linksIn(row.join(' ')).flatMap((link) =>
        codeOn(link.startsWith('#') ? REFERENCE : join('docs', link.split('#')[0]!)),
      );
      return settingsIn(option.type)
        .filter((setting) => !words.includes(setting))
        .map((setting) => `${option.name}: ${setting}`);
    });
    expect(unnamed).toEqual([]);
  });
});

it('gives every error code, with its status', () => {
  const shown = rowsUnder('Errors').map(([status, code]) => [nameIn(code!), Number(status)]);
  expect(Object.fromEntries(shown)).toEqual(ERROR_STATUS);
});

it('gives every limit, with its default', () => {
  const valueOf = (cell) => parseInt(cell.replaceAll(',', '')) * (cell.endsWith('MiB') ? 2 ** 20 : 1);
  const shown = rowsUnder('Limits').map(([name, value]) => [nameIn(name!), valueOf(value)]);
  expect(Object.fromEntries(shown)).toEqual(DEFAULT_LIMITS);
});
