import { expect } from 'vitest';
import type { Answer } from '../../../../support/index.js';
import type { Filter, Send } from '../draw.js';
import { MODELS, relationsOf, type Row } from '../model.js';
import { isGroup, type Request, type Selection } from './requests.js';
import type { Outcome, Transport } from './transport.js';

const OPERATORS: Record<string, string> = { ne: 'neq', nin: 'notIn', null: 'is', nnull: 'isNot' };
const RELATIONS = new Set(Object.keys(MODELS).flatMap((resource) => Object.keys(relationsOf(resource))));
const PUBLISHED: Selection = { fields: ['id', 'published'], relations: [] };

export const graphql: Transport = async (send, request) => {
  const { answer, outcome } = await sendDocument(send, new Document().of(request));
  const { nodes, totalCount } = (outcome.data ?? {}) as Answer['body'];
  return { answer, outcome: nodes ? { data: nodes, total: totalCount } : outcome };
};

export async function sendDocument(send: Send, body: object): ReturnType<Transport> {
  const answer = await send('POST', '/graphql', { body });
  const { statusCode, code, errors } = answer.body.errors?.[0].extensions ?? {};
  const refusal = statusCode && { statusCode, code, errors };
  return {
    answer,
    outcome: refusal ? { refusal, isBySchema: !('data' in answer.body) } : { data: answer.body.data.it },
  };
}

/** Spells a request, with a variable for each argument. */
class Document {
  readonly #declarations: string[] = [];
  readonly #variables: Row = {};

  of(request: Request): { query: string; variables: Row } {
    const field = this.#rootField(request);
    const type = ['list', 'get', 'aggregate'].includes(request.kind) ? 'query' : 'mutation';
    return { query: `${type}${listed(this.#declarations)} { it: ${field} }`, variables: this.#variables };
  }

  #rootField(request: Request): string {
    const { resource } = request;
    const One = MODELS[resource]!.entity;
    const write = (name: string, input: Row, selection: string): string =>
      `${name}One${One}${this.#args({ input: [`${name[0]!.toUpperCase()}${name.slice(1)}One${One}Input!`, input] })} ${selection}`;
    switch (request.kind) {
      case 'list': {
        const paging = { offset: request.offset, limit: request.pageSize };
        const args = this.#args({
          ...narrowing(One, request),
          ...sorting(`${One}Sort`, request.sort),
          paging: ['OffsetPaging', paging],
        });
        return `${resource}${args} { totalCount nodes ${this.#selection(request.selection)} }`;
      }
      case 'aggregate': {
        const { groupBy, metrics, sort, limit } = request;
        const args = this.#args({
          ...narrowing(One, request),
          ...sorting(`${One}GroupSort`, sort),
          groupBy: [`[${One}GroupBy!]`, groupBy.map((field) => ({ field }))],
          limit: ['Int', limit],
        });
        const parts = [...groupBy.map((path) => `group:${path}`), ...metrics];
        return `${resource}Aggregate${args} { ${parts.map((part) => part.replace('.', '_').replace(/:(.*)/, ' { $1 }')).join(' ')} }`;
      }
      case 'get':
        return `${One.toLowerCase()}(id: ${request.id}) ${this.#selection(request.selection)}`;
      case 'create':
        return write('create', { [One.toLowerCase()]: request.data }, this.#selection(request.selection));
      case 'update':
        return write('update', { id: request.id, update: request.data }, this.#selection(request.selection));
      case 'delete':
        return write('delete', { id: request.id }, '{ id }');
      case 'action':
        return request.id ? `publishPost(id: ${request.id}) ${this.#selection(PUBLISHED)}` : 'pingPosts';
    }
  }

  #selection({ fields, relations }: Selection): string {
    const related = relations.map((include) => {
      const { name, resource, filters, sort, limit } = include;
      const One = MODELS[resource]!.entity;
      const filter = filters && allOf(filters);
      const args = this.#args({
        filter: [`${One}Filter`, filter],
        ...sorting(`${One}Sort`, sort),
        limit: ['Int', limit],
      });
      return `${name}${args} ${this.#selection(include)}`;
    });
    return `{ ${[...fields.map((field) => field.replace(/(.*)\._count/, '_count { $1 }')), ...related].join(' ')} }`;
  }

  #args(args: Arguments): string {
    const given = Object.entries(args).filter(([, [, value]]) => value !== undefined);
    return listed(
      given.map(([name, [type, value]]) => {
        const variable = `v${this.#declarations.length}`;
        this.#declarations.push(`$${variable}: ${type}`);
        this.#variables[variable] = value;
        return `${name}: $${variable}`;
      }),
    );
  }
}

type Arguments = Record<string, [type: string, value: unknown]>;

function listed(parts: string[]): string {
  return parts.length > 0 ? `(${parts.join(', ')})` : '';
}

function narrowing(One: string, { filters, search, deleted }: Request & { kind: 'list' | 'aggregate' }): Arguments {
  return {
    filter: [`${One}Filter`, allOf(filters)],
    search: ['String', search],
    deleted: ['Deleted', deleted?.toUpperCase()],
  };
}

function sorting(type: string, sort: string[] | undefined): Arguments {
  const terms = sort?.map((key) => ({ field: key.replace(/^-/, ''), direction: key.startsWith('-') ? 'DESC' : 'ASC' }));
  return { sorting: [`[${type}!]`, terms] };
}

function allOf(filters: Filter[]): Row {
  return { and: filters.map(filterOf) };
}

function filterOf(filter: Filter): Row {
  const { field, operator, value } = filter;
  if (operator === 'and' || operator === 'or') return { [operator]: (value as Filter[]).map(filterOf) };
  const path = field?.split('.') ?? [];
  if (!isGroup(filter) && RELATIONS.has(path.at(-1)!)) path.push('id');
  const operand = isGroup(filter) ? allOf(value as Filter[]) : operator.endsWith('null') ? null : value;
  return path.reduceRight<Row>((inner, name) => ({ [name]: inner }), { [OPERATORS[operator] ?? operator]: operand });
}

/** What GraphQL must answer where REST has answered so. Its ids are text, and what a record leaves out is null. */
export function asInGraphql(request: Request, { data, total }: Outcome): Outcome {
  switch (request.kind) {
    case 'list':
      return { data: (data as Row[]).map((record) => recordOf(request.selection, record)), total };
    case 'aggregate':
      return { data: (data as Record<string, Row>[]).map(groupOf) };
    case 'delete':
      return { data: { id: String(request.id) } };
    case 'action':
      return { data: request.id ? recordOf(PUBLISHED, data as Row) : data };
    default:
      return { data: recordOf(request.selection, data as Row) };
  }
}

function recordOf({ fields, relations }: Selection, record: Row | null | undefined): unknown {
  if (!record) return null;
  const shown: Row = {};
  for (const field of fields)
    if (field.endsWith('._count')) shown._count = record._count ?? null;
    else shown[field] = field === 'id' ? String(record.id) : (record[field] ?? null);
  for (const include of relations) {
    const value = record[include.name] as Row | Row[] | undefined;
    shown[include.name] = Array.isArray(value)
      ? value.map((each) => recordOf(include, each))
      : recordOf(include, value);
  }
  // Of a record that the caller cannot read, REST gives the id. GraphQL cannot, if a selected field is never null.
  return Object.keys(record).length === 1 ? expect.toBeOneOf([null, shown]) : shown;
}

function groupOf({ count, group, ...metrics }: Record<string, Row>): Row {
  const valuesOf = (part: Row, keepsNumbers: boolean): Row =>
    Object.fromEntries(
      Object.entries(part).map(([path, value]) => [
        path.replace('.', '_'),
        path === 'id' && !keepsNumbers && value !== null ? String(value as number) : value,
      ]),
    );
  const parts = Object.entries({ ...metrics, ...(Object.keys(group ?? {}).length > 0 && { group: group! }) });
  return { count, ...Object.fromEntries(parts.map(([name, part]) => [name, valuesOf(part, name === 'distinct')])) };
}
