import {
  getOperationAST,
  GraphQLError,
  type GraphQLSchema,
  type OperationDefinitionNode,
  OverlappingFieldsCanBeMergedRule,
  specifiedRules,
  validate,
} from 'graphql';
import { LRUCache } from 'lru-cache';
import { quoted } from '../../../contract/errors.js';
import type { Limits } from '../../../contract/limits.js';
import { isOverdue } from '../../../contract/pacing.js';
import { remember } from '../../../contract/values.js';
import type { Paced } from '../paced.js';
import { type ParsedDocument, parseDocument } from './parse.js';

const MOST_DOCUMENTS = 1_000;
const MOST_BYTES = 32 * 1024 * 1024;
/** A token, with its node and its location. */
const TOKEN_BYTES = 400;
/** Each error looks through the schema for names to suggest. */
const MOST_ERRORS = 10;
/** A document with more tokens is validated by a few rules at a time, so that other requests get a turn. */
const LARGE_DOCUMENT = 2_000;
/** `Expansion` has checked this one, in less time. */
const RULES = specifiedRules.filter((rule) => rule !== OverlappingFieldsCanBeMergedRule);

/** Keeps the documents that clients send again and again, so that each is parsed and validated once. */
export class Documents {
  readonly #parsed = new LRUCache<string, ParsedDocument>({
    max: MOST_DOCUMENTS,
    maxSize: MOST_BYTES,
    // One with large values in it is seldom sent twice.
    maxEntrySize: MOST_BYTES / 8,
    sizeCalculation: ({ size }) => size.characters * 4 + size.tokens * TOKEN_BYTES,
  });

  constructor(private readonly limits: Limits) {}

  parse(text: string): ParsedDocument {
    return remember<string, ParsedDocument>(this.#parsed, text, () => parseDocument(text, this.limits));
  }
}

export function* faultsOf({ ast, size, validFor }: ParsedDocument, schema: GraphQLSchema): Paced<GraphQLError[]> {
  if (validFor.has(schema)) return [];
  const rulesAtOnce = size.tokens > LARGE_DOCUMENT ? 4 : RULES.length;
  for (let start = 0; start < RULES.length; start += rulesAtOnce) {
    if (isOverdue()) yield;
    const faults = validate(schema, ast, RULES.slice(start, start + rulesAtOnce), { maxErrors: MOST_ERRORS });
    if (faults.length > 0) return [...faults];
  }
  const foreign = ast.definitions.flatMap((definition) =>
    'operation' in definition && !schema.getRootType(definition.operation)
      ? new GraphQLError(`There is no ${definition.operation} for this caller.`, { nodes: definition })
      : [],
  );
  if (foreign.length === 0) validFor.add(schema);
  return foreign;
}

export function operationOf({ ast }: ParsedDocument, name: string | null | undefined): OperationDefinitionNode {
  const operation = getOperationAST(ast, name || undefined);
  if (operation) return operation;
  throw new GraphQLError(
    name ? `There is no operation named ${quoted(name)}.` : 'Give an operationName, or send exactly one operation.',
  );
}
