import { ACCEPT, resultIn, toolCall } from '../../../../features/mcp/support.js';
import type { Answer } from '../../../../support/index.js';
import type { Send } from '../draw.js';
import { includesIn, type Request } from './requests.js';
import { outcomeOf, type Transport } from './transport.js';

export const mcp: Transport = (send, request) => callTool(send, toolOf(request), argumentsOf(request));

export const mcpDryRun: Transport = (send, request) =>
  callTool(send, toolOf(request), { ...argumentsOf(request), dryRun: true });

export async function callTool(send: Send, name: string, args: object): ReturnType<Transport> {
  const answer: Answer = await send('POST', '/mcp', { body: toolCall(name, args), headers: ACCEPT });
  return { answer, outcome: outcomeOf(answer.status === 200 ? resultIn(answer).structuredContent : answer.body) };
}

function toolOf({ kind }: Request): string {
  return kind === 'action' ? 'run_action' : kind;
}

function argumentsOf(request: Request): object {
  const args = { ...request, kind: undefined, selection: undefined };
  if (!('selection' in request)) return args;
  const { selection } = request;
  const include = includesIn(selection).map(({ path, fields, filters, sort, limit }) => ({
    path,
    fields,
    filters,
    sort,
    limit,
  }));
  return { ...args, fields: selection.fields, include };
}
