import {
  type DocumentNode,
  type FragmentDefinitionNode,
  type GraphQLSchema,
  Kind,
  Lexer,
  parse,
  Source,
  TokenKind,
} from 'graphql';
import { pastLimit } from '../../../contract/errors.js';
import type { Limits } from '../../../contract/limits.js';
import { Expansion } from './expansion.js';
import { checkSize, type DocumentSize } from './limits.js';

/** A document that is small enough to validate. It is the same for every caller. */
export interface ParsedDocument {
  readonly ast: DocumentNode;
  readonly fragments: ReadonlyMap<string, FragmentDefinitionNode>;
  readonly size: DocumentSize;
  /** Whether it asks about the schema. */
  readonly introspects: boolean;
  /** The schemas that it has passed. */
  readonly validFor: WeakSet<GraphQLSchema>;
}

const OPENING = new Set([TokenKind.BRACE_L, TokenKind.BRACKET_L]);
const CLOSING = new Set([TokenKind.BRACE_R, TokenKind.BRACKET_R]);

/** Each step is cheap for a document that has passed the one before. */
export function parseDocument(text: string, limits: Limits): ParsedDocument {
  checkSize('characters', text.length);
  const tokens = countTokens(text, limits);
  const ast = parse(text);
  const definitions = ast.definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
  const fragments = new Map(definitions.map((fragment) => [fragment.name.value, fragment]));
  const { selections, introspects } = new Expansion(ast, fragments, limits);
  return {
    ast,
    fragments,
    size: { characters: text.length, tokens, selections },
    introspects,
    validFor: new WeakSet(),
  };
}

/** The parser calls itself for each bracket, so the depth is checked before it starts. */
function countTokens(text: string, limits: Limits): number {
  const lexer = new Lexer(new Source(text));
  let [count, depth] = [0, 0];
  let token;
  do {
    token = lexer.advance();
    // The lexer passes over comments, but the parsed document keeps them.
    for (let earlier = token.prev; earlier?.kind === TokenKind.COMMENT; earlier = earlier.prev) count++;
    checkSize('tokens', ++count);
    if (CLOSING.has(token.kind)) depth--;
    else if (OPENING.has(token.kind) && ++depth > limits.bodyDepth)
      throw pastLimit('The document is nested too deeply', 'bodyDepth', limits);
  } while (token.kind !== TokenKind.EOF);
  return count;
}
