import {
  type FieldNode,
  getArgumentValues,
  getDirectiveValues,
  getNamedType,
  GraphQLIncludeDirective,
  type GraphQLObjectType,
  GraphQLSkipDirective,
  Kind,
  SchemaMetaFieldDef,
  type SelectionNode,
  type SelectionSetNode,
  TypeMetaFieldDef,
  TypeNameMetaFieldDef,
} from 'graphql';
import { pastLimit } from '../../../contract/errors.js';
import type { Limits } from '../../../contract/limits.js';
import { sizeOf } from '../../../contract/sizes.js';
import { remember, type Row } from '../../../contract/values.js';
import type { ParsedDocument } from './parse.js';
import type { SelectedField } from './prepared.js';

const META_FIELDS = new Map(
  [SchemaMetaFieldDef, TypeMetaFieldDef, TypeNameMetaFieldDef].map((field) => [field.name, field]),
);
/** `sizeOf` counts more for a value than its JSON has, so that a body within the limit would not pass without this. */
const SIZE_FACTOR = 3;
const NONE: never[] = [];
const NO_ARGUMENTS = {};

/** Resolves the fragments, directives and arguments of a valid operation. */
export class Selector {
  /** Many fields may share one variable, which makes much of a small body. */
  #room: number;

  constructor(
    private readonly document: ParsedDocument,
    private readonly variables: Row,
    private readonly limits: Limits,
  ) {
    this.#room = limits.bodyBytes * SIZE_FACTOR;
  }

  select(type: GraphQLObjectType, selectionSets: readonly SelectionSetNode[]): SelectedField[] {
    const byKey = new Map<string, FieldNode[]>();
    for (const selectionSet of selectionSets) this.#collect(selectionSet, byKey);
    const selected: SelectedField[] = [];
    for (const [key, nodes] of byKey) {
      const node = nodes[0]!;
      const definition = type.getFields()[node.name.value] ?? META_FIELDS.get(node.name.value)!;
      const args = node.arguments?.length
        ? this.#counted(getArgumentValues(definition, node, this.variables))
        : NO_ARGUMENTS;
      const fields = node.selectionSet
        ? this.select(
            getNamedType(definition.type) as GraphQLObjectType,
            nodes.map(({ selectionSet }) => selectionSet!),
          )
        : NONE;
      selected.push({ key, parent: type.name, definition, args, fields, nodes });
    }
    return selected;
  }

  /** Every type is an object type, so a valid fragment always applies. */
  #collect({ selections }: SelectionSetNode, byKey: Map<string, FieldNode[]>): void {
    for (const selection of selections) {
      if (selection.directives?.length && !this.#includes(selection)) continue;
      if (selection.kind === Kind.FIELD)
        remember(byKey, (selection.alias ?? selection.name).value, () => []).push(selection);
      else if (selection.kind === Kind.INLINE_FRAGMENT) this.#collect(selection.selectionSet, byKey);
      else this.#collect(this.document.fragments.get(selection.name.value)!.selectionSet, byKey);
    }
  }

  #includes(node: SelectionNode): boolean {
    return (
      getDirectiveValues(GraphQLSkipDirective, node, this.variables)?.if !== true &&
      getDirectiveValues(GraphQLIncludeDirective, node, this.variables)?.if !== false
    );
  }

  #counted(args: Row): Row {
    this.#room -= sizeOf(args, this.#room);
    if (this.#room < 0)
      throw pastLimit('The arguments of all fields together have too many bytes', 'bodyBytes', this.limits);
    return args;
  }
}
