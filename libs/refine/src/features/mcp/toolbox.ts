import type { CallToolResult, Tool as ToolDefinition } from '@modelcontextprotocol/server';
import { quoted } from '../../contract/errors.js';
import { stringifyJson } from '../../contract/json-number.js';
import type { Row } from '../../contract/values.js';
import type { Unit } from '../core-api.js';
import { declaredWork } from '../http-api.js';
import { AnswerLimit } from './answer-limit.js';
import type { McpOptions } from './options.js';
import { refusalOf } from './refusals.js';
import { describeTool } from './tools/describe.js';
import { aggregateTool, getTool, listTool } from './tools/reads.js';
import type { Tool } from './tools/tool.js';
import { createTool, deleteTool, runActionTool, updateTool } from './tools/writes.js';

const READING = [describeTool, listTool, getTool, aggregateTool];
const WRITING = [createTool, updateTool, deleteTool, runActionTool];

/** The tools of one app. They are the same for every caller, and for any number of resources. */
export class Toolbox {
  readonly tools: ReadonlyMap<string, Tool>;
  readonly definitions: ToolDefinition[];
  readonly #limit: AnswerLimit;
  readonly #writes: boolean;

  constructor({ writes = false, answerBytes = 100_000 }: McpOptions) {
    const tools = writes ? [...READING, ...WRITING] : READING;
    this.tools = new Map(tools.map((tool) => [tool.definition.name, tool]));
    this.definitions = tools.map(({ definition }) => definition);
    this.#limit = new AnswerLimit(answerBytes);
    this.#writes = writes;
  }

  /** A refusal is a result too, and not an error of the protocol, so that the assistant gets to read it. */
  async call(tool: Tool, given: Row, unit: Unit): Promise<CallToolResult> {
    const request = unit.call.actor.request!;
    const { name, annotations } = tool.definition;
    // The storage cancels a read whose client has left, and learns which kinds of request are slow.
    declaredWork.set(request, { kind: `mcp ${name} ${quoted(given.resource)}`, onlyReads: annotations!.readOnlyHint! });
    try {
      return resultOf(await tool.run(given, { unit, limit: this.#limit, writes: this.#writes }));
    } catch (error) {
      return { ...resultOf(refusalOf(error, request)), isError: true };
    }
  }
}

/** Some clients show an assistant only the text. */
function resultOf(structuredContent: Row): CallToolResult {
  return { structuredContent, content: [{ type: 'text', text: stringifyJson(structuredContent) }] };
}
