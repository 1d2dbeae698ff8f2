import pluralize from 'pluralize';
import { ConfigurationError } from '../../../contract/errors.js';
import type { Resource, ResourceAction } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';

/** What a resource's fields and types are named after, such as `blogPost` and `BlogPosts`. */
export interface ResourceNames {
  readonly one: string;
  readonly many: string;
  readonly One: string;
  readonly Many: string;
}

const NAME = /^(?!__)[A-Za-z_]\w*$/;

export function isName(text: string): boolean {
  return NAME.test(text);
}

/** The nearest name that GraphQL can spell: `año` is `ano`, `e-mail` is `e_mail`, and `2fa` is `_2fa`. */
export function spell(text: string): string {
  if (isName(text)) return text;
  return text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\w]/gu, (other) => (/[\p{L}\p{N}]/u.test(other) ? `u${other.codePointAt(0)!.toString(16)}` : '_'))
    .replace(/^(?:_{2,}|(?=\d)|$)/, '_');
}

/** As Refine's providers make it, with a capital after a digit too. */
export function pascalCase(text: string): string {
  const words = text.split(/[^\p{L}\p{N}]+|(?<=\d)(?=\D)/u);
  return spell(words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join(''));
}

function camelCase(text: string): string {
  return pascalCase(text).replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (start) => start.toLowerCase());
}

const namesByResource = new WeakMap<Resource, ResourceNames>();

/** Refine's providers find the singular with `pluralize`. A word without a plural gets `Item` and `Items`. */
export function namesOf(resource: Resource): ResourceNames {
  return remember(namesByResource, resource, () => {
    const name = camelCase(resource.name);
    const plural = pluralize.singular(name) === name ? pluralize.plural(name) : name;
    const many = pluralize.singular(plural) === plural ? `${name}Items` : plural;
    const one = pluralize.singular(many);
    return { one, many, One: pascalCase(one), Many: pascalCase(many) };
  });
}

export function aggregateNameOf(resource: Resource): string {
  return `${namesOf(resource).many}Aggregate`;
}

/** `publishPost` for one record, and `archivePosts` for the collection. */
export function actionNameOf(resource: Resource, { name, on }: ResourceAction): string {
  const { One, Many } = namesOf(resource);
  return camelCase(name) + (on === 'record' ? One : Many);
}

/** A root field must mean the same to every caller, so two that would share a name stop the boot. */
export function checkRootNames(resources: readonly Resource[]): void {
  const taken = new Map<string, string>();
  const take = (name: string, owner: string, fix: string): void => {
    const rival = taken.get(name);
    if (rival)
      throw new ConfigurationError(
        owner,
        `it and ${rival} would both be "${name}" in GraphQL`,
        `Rename one with ${fix}`,
      );
    taken.set(name, owner);
  };
  for (const resource of resources) {
    const { one, many } = namesOf(resource);
    for (const name of [one, many, aggregateNameOf(resource)])
      take(name, resource.className, "@RefineResource({ name: '…' })");
  }
  for (const resource of resources)
    for (const action of resource.actions)
      take(actionNameOf(resource, action), `${resource.className}.${action.name}`, "@Action({ name: '…' })");
}

/** Adds a field under its own name, or the nearest that GraphQL can spell and that is free. */
export function addField<T>(fields: Record<string, T>, name: string, field: T): void {
  let free = spell(name);
  while (Object.hasOwn(fields, free)) free = spell(`${free}_`).replace(/^_$/, '_x');
  fields[free] = field;
}
