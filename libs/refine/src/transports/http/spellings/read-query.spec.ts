import { describe, expect, it } from 'vitest';
import { JsonNumber } from '../../../contract/json-number.js';
import { DEFAULT_LIMITS } from '../../../contract/limits.js';
import type { ApiStyleName } from '../../../contract/options.js';
import type { Resource } from '../../../contract/resource.js';
import { parametersOf } from '../parameters.js';
import { readQuery } from './read-query.js';

const names = new Set(['id', 'title', 'views', 'order', 'take', 'looks_like']);
const resource = {
  limits: DEFAULT_LIMITS,
  pageSize: 10,
  byName: new Map([...names].map((name) => [name, { kind: 'field', type: name === 'title' ? 'text' : 'integer' }])),
  parameters: { scopes: new Map([['among', { fields: [{ name: 'ids', array: true }] }]]), preloads: new Map() },
} as unknown as Resource;
const mounts = [{ prefix: 'rest', dialect: 'simple-rest' }] as const;

const read = (query: string, dialect: ApiStyleName = 'native') =>
  readQuery(parametersOf(`/posts?${query}`), { resource, dialect, mounts, names });
const test = (field: string, operator: string, value: unknown) => ({ field, operator, value });

describe('readQuery', () => {
  it.each([
    ['title=a,b', { filters: [test('title', 'eq', 'a,b')] }],
    ['title=a&title=b', { filters: [test('title', 'in', ['a', 'b'])] }],
    ['filter[title][in]=a,b', { filters: [test('title', 'in', ['a', 'b'])] }],
    ['filter[title][in][]=a,b', { filters: [test('title', 'in', ['a,b'])] }],
    ['filter[title][in]=', { filters: [test('title', 'in', [])] }],
    ['filter[views][ne]=1&filter[views][ne]=2', { filters: [test('views', 'ne', '1'), test('views', 'ne', '2')] }],
    [
      'filters=[{"field":"id","operator":"eq","value":9007199254740993}]',
      { filters: [{ value: new JsonNumber('9007199254740993') }] },
    ],
    ['sort=a,b&order=desc,asc', { filters: [], sort: [{ descending: true }, { descending: false }] }],
    ['filter[order]=1&take=2', { filters: [test('order', 'eq', '1'), test('take', 'eq', '2')] }],
    ['scope[among][ids]=1,2&scope=among', { scopes: [{ name: 'among', params: { ids: ['1', '2'] } }] }],
    ['among[ids]=1', { scopes: [{ name: 'among', params: { ids: ['1'] } }] }],
    ['include=a&include[b][limit]=3', { includes: [{ path: 'a' }, { path: 'b', limit: 3 }] }],
    ['filters[views]=3&operators[views]=gt', { filters: [test('views', 'gt', '3')] }],
    ['title=x&title_operator=contains', { filters: [test('title', 'contains', 'x')] }],
    ['ids=1,2', { filters: [test('id', 'in', ['1', '2'])], unpaged: true }],
    ['_or=true&title=a&views=1&filter[id]=2', { filters: [{ field: 'id' }, { kind: 'or', filters: [{}, {}] }] }],
  ])('translates %s', (query, expected) => {
    expect(read(query)).toMatchObject(expected);
  });

  it.each([
    ['_start=5&_end=8', { offset: 5, limit: 3 }],
    ['order=1&looks_like=2', { filters: [test('order', 'eq', '1'), test('looks_like', 'eq', '2')], unpaged: true }],
    ['title_like=', { filters: [{ operator: 'contains', clearable: true }] }],
    ['title', { filters: [{ operator: 'null' }] }],
    ['id=1&id=1&id', { filters: [test('id', 'in', ['1', '1'])] }],
    ['views_gte[$L]=en&views_gte[$d]=2024&views_gte[$y]=1', { filters: [test('views', 'gte', '2024')] }],
  ])('translates %s in simple-rest', (query, expected) => {
    expect(read(query, 'simple-rest')).toMatchObject(expected);
  });

  it.each([
    ['limit=25&page=3&offset=50', { limit: 25, page: 3, offset: undefined }],
    ['filter[0]=id||$in', { filters: [test('id', 'in', [])], unpaged: true }],
    ['s={"$and":[{"q":{"$contL":"hi"}},{"title":{}},{"$or":[]}]}', { filters: [], search: 'hi' }],
    ['filter=title||$eq||a||b&or=views||gt||1', { filters: [{ kind: 'or', filters: [{ value: 'a||b' }, {}] }] }],
    ['join[0]=author||id,name', { includes: [{ path: 'author', fields: ['id', 'name'] }] }],
  ])('translates %s in nestjsx-crud', (query, expected) => {
    expect(read(query, 'nestjsx-crud')).toMatchObject(expected);
  });

  it.each([
    ['titel=x', 'Did you mean "title"?'],
    ['page=1&page=2', 'page: is given more than once'],
    ['pageSize=1&limit=2', 'limit: says the same as pageSize'],
    ['page=1&cursor=', 'cursor: cannot be combined with page'],
    ['order=asc', 'order: needs sort'],
    ['views[gt]=1', 'Write filter[views][operator]=value'],
    ['operators[views]=gt', 'needs a value'],
    ['filters=[{"field":"id","operator":"eq","vaule":1}]', 'Did you mean "value"?'],
    [`filters=${'['.repeat(5000)}${']'.repeat(5000)}`, 'limits.bodyDepth'],
    ['_start=0', 'simple-rest dialect is served under /rest'],
    ['views_gte=1', 'simple-rest'],
    ['sort[0]=title,ASC', "Set the option dialect: 'nestjsx-crud'"],
    ['constructor=1', 'unknown parameter'],
  ])('refuses case %#', (query, message) => {
    expect(() => read(query)).toThrow(message);
  });
});
