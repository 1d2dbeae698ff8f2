import { getNamedType, type GraphQLInputObjectType } from 'graphql';
import { badQuery } from '../../../contract/errors.js';
import { emptyQuery, type FilterInput, type QueryInput } from '../../../contract/query-input.js';
import type { Resource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import type { BatchResult, Unit } from '../../core-api.js';
import type { SelectedField } from '../documents/prepared.js';
import { typeOfArgument } from '../reads/arguments.js';
import { filtersOf, onlyIdsIn } from '../reads/filters.js';
import type { Step } from '../step.js';
import { bodyOf } from './bodies.js';

export type Batch = 'update' | 'delete' | 'restore' | 'purge';

const TRASH: Partial<Record<Batch, QueryInput['deleted']>> = { restore: 'only', purge: 'include' };

/** A write of the records that a filter names by id, or else of those that a list with that filter finds. */
export function planBatch(resource: Resource, verb: Batch, field: SelectedField): Step {
  const given = field.args.input as Row;
  const { filter, update } = (getNamedType(typeOfArgument(field, 'input')) as GraphQLInputObjectType).getFields();
  const filters = filtersOf(getNamedType(filter!.type) as GraphQLInputObjectType, given.filter);
  if (!filters.some(hasTest))
    throw badQuery('filter', `it is empty. To ${verb} every record, give \`id: { isNot: null }\``);
  const data = update && bodyOf(update.type, given.update);
  const named = onlyIdsIn(filters);
  const query: QueryInput = {
    ...emptyQuery(),
    filters,
    fields: ['id'],
    unpaged: true,
    total: 'none',
    deleted: TRASH[verb],
  };

  const find = async (unit: Unit): Promise<unknown[]> =>
    (await unit.execute({ resource, operation: 'list', input: { query } })).data.map(({ id }) => id);
  const write = (unit: Unit, ids: readonly unknown[]): Promise<BatchResult> =>
    verb === 'update'
      ? unit.execute({
          resource,
          operation: 'updateMany',
          input: { items: ids.map((id) => ({ id, data })), quiet: true },
        })
      : unit.execute({ resource, operation: `${verb}Many`, input: { ids, quiet: true } });
  return {
    resource,
    items: named?.map(() => data) ?? [data],
    queries: named ? [] : [{ input: query, use: 'list' }],
    needsTransaction: !named,
    run: async (unit) => ({ count: (await write(unit, named ?? (await find(unit)))).records.length }),
  };
}

/** A variable that was left out must not turn a filter into one for all records. */
function hasTest(filter: FilterInput): boolean {
  if (filter.kind === 'and') return filter.filters.some(hasTest);
  return filter.kind === 'or' ? filter.filters.every(hasTest) : true;
}
