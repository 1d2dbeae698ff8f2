import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type FragmentSpreadNode,
  GraphQLError,
  Kind,
  type SelectionSetNode,
  type ValueNode,
} from 'graphql';
import { pastLimit } from '../../../contract/errors.js';
import type { Limits } from '../../../contract/limits.js';
import { remember } from '../../../contract/values.js';
import { checkSize } from './limits.js';

/** The fields that share one place in the answer, by their keys. */
type Level = Map<string, { first: FieldNode; below: Level }>;

/**
 * Walks a document with its fragments spread, and stops at the limit, so that a few fragments that multiply each other
 * cost nothing. It also checks that fields with one key can be merged. GraphQL's own rule compares every pair of them,
 * but in a schema with no interfaces or unions it is enough to compare each with the first.
 */
export class Expansion {
  selections = 0;
  introspects = false;
  readonly #spread = new Set<FragmentDefinitionNode>();
  readonly #open = new Set<FragmentDefinitionNode>();
  readonly #signatures = new Map<FieldNode, string>();

  constructor(
    { definitions }: DocumentNode,
    private readonly fragments: ReadonlyMap<string, FragmentDefinitionNode>,
    private readonly limits: Limits,
  ) {
    for (const definition of definitions)
      if (definition.kind === Kind.OPERATION_DEFINITION) this.#walk(definition.selectionSet, new Map(), 1);
    // Validation would expand these, and they have not been counted.
    for (const definition of definitions) {
      if (definition.kind !== Kind.FRAGMENT_DEFINITION || this.#spread.has(definition)) continue;
      const name = definition.name.value;
      const problem = fragments.get(name) === definition ? 'is never used' : 'is defined twice';
      throw new GraphQLError(`Fragment "${name}" ${problem}.`, { nodes: definition });
    }
  }

  #walk({ selections }: SelectionSetNode, level: Level, depth: number): void {
    if (depth > this.limits.bodyDepth) throw pastLimit('The document is nested too deeply', 'bodyDepth', this.limits);
    for (const selection of selections) {
      checkSize('selections', ++this.selections);
      if (selection.kind === Kind.FIELD) this.#addField(selection, level, depth);
      else if (selection.kind === Kind.INLINE_FRAGMENT) this.#walk(selection.selectionSet, level, depth + 1);
      else this.#addFragment(selection, level, depth);
    }
  }

  #addField(field: FieldNode, level: Level, depth: number): void {
    const key = (field.alias ?? field.name).value;
    if (key === '__proto__') throw new GraphQLError('"__proto__" is not allowed as an alias.', { nodes: field });
    this.introspects ||= field.name.value === '__schema' || field.name.value === '__type';
    const { first, below } = remember(level, key, () => ({ first: field, below: new Map() as Level }));
    if (first !== field && this.#signatureOf(first) !== this.#signatureOf(field))
      throw new GraphQLError(
        `Fields "${key}" conflict because they are different fields, or have differing arguments. Use different aliases.`,
        { nodes: [first, field] },
      );
    if (field.selectionSet) this.#walk(field.selectionSet, below, depth + 1);
  }

  #addFragment(spread: FragmentSpreadNode, level: Level, depth: number): void {
    const name = spread.name.value;
    const fragment = this.fragments.get(name);
    if (!fragment) throw new GraphQLError(`Unknown fragment "${name}".`, { nodes: spread });
    if (this.#open.has(fragment))
      throw new GraphQLError(`Cannot spread fragment "${name}" within itself.`, { nodes: spread });
    this.#spread.add(fragment);
    this.#open.add(fragment);
    this.#walk(fragment.selectionSet, level, depth + 1);
    this.#open.delete(fragment);
  }

  #signatureOf(field: FieldNode): string {
    return remember(this.#signatures, field, () => field.name.value + textOfEntries(field.arguments ?? []));
  }
}

/** The same for entries in any order. */
function textOfEntries(entries: readonly { name: { value: string }; value: ValueNode }[]): string {
  return `{${entries
    .map(({ name, value }) => `${name.value}:${textOf(value)}`)
    .sort()
    .join()}}`;
}

function textOf(node: ValueNode): string {
  if (node.kind === Kind.OBJECT) return textOfEntries(node.fields);
  if (node.kind === Kind.LIST) return `[${node.values.map(textOf).join()}]`;
  if (node.kind === Kind.VARIABLE) return `$${node.name.value}`;
  return node.kind === Kind.NULL ? 'null' : node.kind + JSON.stringify(node.value);
}
