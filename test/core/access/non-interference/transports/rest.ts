import { includesIn, type Request, type Selection } from './requests.js';
import { outcomeOf, type Transport } from './transport.js';

const METHODS = {
  list: 'GET',
  get: 'GET',
  aggregate: 'GET',
  create: 'POST',
  update: 'PATCH',
  delete: 'DELETE',
  action: 'POST',
};

export const rest: Transport = async (send, request) => {
  const texts = Object.entries(parametersOf(request)).map(([name, value]): [string, string] => [
    name,
    [value].flat().join(),
  ]);
  const query = new URLSearchParams(texts.filter(([, text]) => text !== '')).toString();
  const body = 'data' in request ? request.data : undefined;
  const answer = await send(METHODS[request.kind], `${pathOf(request)}?${query}`, { body });
  // A delete answers with no body.
  return { answer, outcome: outcomeOf(answer.body ?? { data: { id: 'id' in request && request.id } }) };
};

function pathOf(request: Request): string {
  const tail = request.kind === 'action' ? `actions/${request.action}` : request.kind === 'aggregate' && 'aggregate';
  return `/${[request.resource, 'id' in request && request.id, tail].filter(Boolean).join('/')}`;
}

function parametersOf(request: Request): Record<string, unknown> {
  const selected = 'selection' in request && selectionOf(request.selection);
  if (!('filters' in request)) return { ...selected };
  const { kind: _kind, resource: _resource, filters, search, ...others } = request;
  return { ...others, selection: undefined, filters: JSON.stringify(filters), q: search, ...selected };
}

function selectionOf(selection: Selection): Record<string, unknown> {
  const parameters: Record<string, unknown> = { fields: selection.fields };
  for (const { path, fields, filters = [], sort, limit } of includesIn(selection)) {
    for (const [name, value] of Object.entries({ fields, sort, limit }))
      parameters[`include[${path}][${name}]`] = value;
    for (const { field, operator, value } of filters)
      parameters[`include[${path}][filter][${field}][${operator}]`] = JSON.parse(JSON.stringify(value));
  }
  return parameters;
}
