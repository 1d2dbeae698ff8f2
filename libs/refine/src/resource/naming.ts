import { camelCase, kebabCase, pascalCase, sentenceCase, snakeCase } from 'change-case';
import { pluralize } from 'inflection';
import type { Naming } from '../contract/resource-options.js';

const CASES: Record<Naming, (name: string) => string> = { snake_case: snakeCase, camelCase, PascalCase: pascalCase };

/** `id` keeps its name in every case, because Refine looks for it. */
export function renamed(property: string, naming: Naming | false | undefined): string {
  return naming && property !== 'id' ? CASES[naming](property) : property;
}

export function resourceNameOf(className: string): string {
  const words = kebabCase(className).split('-');
  return [...words.slice(0, -1), pluralize(words.at(-1)!)].join('-');
}

export function labelOf(name: string): string {
  return name === 'id' ? 'ID' : sentenceCase(name);
}
