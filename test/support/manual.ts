import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';

export const root = resolve(import.meta.dirname, '../..');

const markdownIn = (folder: string) => readdirSync(resolve(root, folder)).filter((name) => name.endsWith('.md'));
export const pages = [...markdownIn('.'), ...markdownIn('docs').map((name) => `docs/${name}`)];

export const textOf = (page: string) => readFileSync(resolve(root, page), 'utf8');

const FENCE = /^```(\w*)\n(.*?)^```$/gms;

/** A page without its code blocks. */
export const proseOf = (page: string) => textOf(page).replace(FENCE, '');

export function blocksOf(page: string) {
  const text = textOf(page);
  return [...text.matchAll(FENCE)].map((match) => ({
    page,
    language: match[1]!,
    code: match[2]!,
    line: text.slice(0, match.index).split('\n').length,
  }));
}

/** Where the links of some Markdown lead, but for those to other sites. */
export function linksIn(markdown: string) {
  return [...markdown.matchAll(/\]\(([^)]+)\)|^\[[^\]]+\]: (\S+)/gm)]
    .map(([, inline, reference]) => (inline ?? reference)!)
    .filter((link) => !/^https?:/.test(link));
}
