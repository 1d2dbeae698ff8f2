import { badQuery, quoted } from '../../contract/errors.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Resource } from '../../contract/resource.js';
import { suggest } from '../../contract/suggest.js';
import type { Row } from '../../contract/values.js';
import type { ExpandedInput } from '../../query/resolve-query.js';
import { filterOf, includesOf, sortOf } from '../../query/where.js';
import { readParameters } from '../records/read-input.js';
import type { Call } from './call.js';

/** Adds what named scopes and preloads stand for. */
export async function expand(call: Call, resource: Resource, input: QueryInput): Promise<ExpandedInput> {
  if (input.scopes.length === 0 && input.preloads.length === 0) return input;
  const { context } = call.access;
  const expanded = { ...input, ownFilters: [], ownSort: [], ownIncludes: [] } as Required<ExpandedInput>;

  for (const { name, params } of input.scopes) {
    const values = await parametersFor(resource, 'scopes', name, params);
    const { where, sort, include } = (resource.options.scopes || {})[name]!;
    if (where)
      expanded.ownFilters.push(filterOf(resource, typeof where === 'function' ? await where(values, context) : where));
    expanded.ownSort.push(...sortOf(sort));
    expanded.ownIncludes.push(...includesOf(resource, include, `scope[${name}]`));
  }
  for (const { name, value } of input.preloads) {
    const isSwitch =
      resource.parameters.preloads.get(name)?.fields.length === 0 &&
      [undefined, null, '', 'true', true].includes(value as string);
    const values = await parametersFor(
      resource,
      'preloads',
      name,
      isSwitch || value === '' || value === null ? {} : { value },
    );
    const { include } = (resource.options.preloads || {})[name]!;
    expanded.ownIncludes.push(
      ...includesOf(
        resource,
        typeof include === 'function' ? await include(values.value, context) : include,
        `preload[${name}]`,
      ),
    );
  }
  return expanded;
}

function parametersFor(resource: Resource, kind: 'scopes' | 'preloads', name: string, given: Row): Promise<Row> {
  const known = resource.parameters[kind];
  const parameter = kind.slice(0, -1);
  const shape = known.get(name);
  if (!shape) throw badQuery(parameter, `there is no ${parameter} ${quoted(name)}.${suggest(name, known.keys())}`);
  return readParameters(shape, given, `${parameter}[${name}]`);
}
