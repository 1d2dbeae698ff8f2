import type { Tool as ToolDefinition, ToolAnnotations } from '@modelcontextprotocol/server';
import type { Row } from '../../../contract/values.js';
import type { Unit } from '../../core-api.js';
import type { AnswerLimit } from '../answer-limit.js';
import { type Arguments, readArguments, schemaOf, type ValuesOf } from './arguments.js';

export interface ToolContext {
  /** Runs operations as the caller. */
  readonly unit: Unit;
  readonly limit: AnswerLimit;
  /** Whether the app offers the tools that write. */
  readonly writes: boolean;
}

export interface Tool {
  /** What `tools/list` tells of it. */
  readonly definition: ToolDefinition;
  run(given: Row, context: ToolContext): Promise<Row>;
}

/** A client assumes the worst of a hint that is left out, so each tool gives all four. */
export type Hints = Required<Omit<ToolAnnotations, 'title'>>;

export const READ_ONLY: Hints = {
  readOnlyHint: true,
  destructiveHint: false,
  idempotentHint: true,
  openWorldHint: false,
};

interface ToolDeclaration<A extends Arguments> {
  name: string;
  title: string;
  description: string;
  annotations: Hints;
  arguments: A;
  run(this: void, values: ValuesOf<A>, context: ToolContext): Promise<Row>;
}

export function defineTool<A extends Arguments>({ arguments: all, run, ...rest }: ToolDeclaration<A>): Tool {
  return {
    definition: { ...rest, inputSchema: { ...schemaOf(all), type: 'object' } },
    run: (given, context) => run(readArguments(all, given), context),
  };
}
