import {
  GraphQLEnumType,
  GraphQLID,
  type GraphQLInputType,
  GraphQLInt,
  GraphQLList,
  type GraphQLOutputType,
  GraphQLString,
} from 'graphql';
import type { Planner } from '../step.js';
import { type Batch, planBatch } from '../writes/batches.js';
import { planCreate, planCreateMany, planWrite } from '../writes/records.js';
import { input, output } from './extensions.js';
import { bodyType, recordInputType } from './input-types.js';
import { addField, pascalCase } from './names.js';
import type { ResourceTypes } from './resource-types.js';
import { type InputFields, listOf, type OutputFields, required, shared, type Types } from './types.js';

const ID: InputFields = { id: { type: required(GraphQLID) } };

/** The writes of a resource, named and shaped as Refine's providers expect. */
export function mutationFields(of: ResourceTypes): OutputFields {
  const { types, resource, names, record, filter, allows } = of;
  const { one, many, One, Many } = names;
  const fields: OutputFields = {};
  const add = (name: string, type: GraphQLOutputType, given: () => InputFields, plan: Planner): void => {
    const inputType = types.input(types.keyOf({ resource }, name, `${pascalCase(name)}Input`), given);
    fields[name] = {
      type,
      args: { input: { type: required(inputType) } },
      extensions: output({ plan, mayBeUnreadable: true }),
    };
  };
  const records = required(new GraphQLList(record));
  const created = (): GraphQLInputType => required(bodyType(types, resource, 'create'));
  const upserted = (): GraphQLInputType => required(recordInputType(types, { resource }));
  const manyOf = (type: GraphQLInputType): GraphQLInputType => required(new GraphQLList(type));
  const update = (): InputFields => ({ update: bodyField(required(bodyType(types, resource, 'update')), 'data') });

  if (allows('create')) {
    const plan: Planner = (field) => planCreate(resource, field);
    add(`createOne${One}`, record, () => ({ [one]: bodyField(created(), 'data') }), plan);
    add(
      `upsertOne${One}`,
      record,
      () => withConflict(types, one, bodyField(upserted(), 'data')),
      (field) => planCreate(resource, field, 'update'),
    );
  }
  if (allows('createMany')) {
    const plan: Planner = (field) => planCreateMany(resource, field);
    add(`createMany${Many}`, records, () => ({ [many]: bodyField(manyOf(created()), 'items') }), plan);
    add(
      `upsertMany${Many}`,
      records,
      () => withConflict(types, many, bodyField(manyOf(upserted()), 'items')),
      (field) => planCreateMany(resource, field, 'update'),
    );
  }

  const offered: Record<Batch, [one: boolean, many: boolean]> = {
    update: [allows('update'), allows('updateMany')],
    delete: [allows('delete'), allows('deleteMany')],
    restore: [allows('restore'), allows('restore')],
    purge: [
      allows('purge') && types.members.isOpen(resource, 'delete'),
      allows('purge') && types.members.isOpen(resource, 'deleteMany'),
    ],
  };
  for (const [verb, [forOne, forMany]] of Object.entries(offered) as [Batch, [boolean, boolean]][]) {
    const values = (): InputFields => (verb === 'update' ? update() : {});
    if (forOne)
      add(
        `${verb}One${One}`,
        record,
        () => ({ ...ID, ...values() }),
        (field) => planWrite(resource, verb, field),
      );
    if (forMany)
      add(
        `${verb}Many${Many}`,
        countType(types, verb),
        () => ({ filter: { type: required(filter) }, ...values() }),
        (field) => planBatch(resource, verb, field),
      );
  }
  return fields;
}

function bodyField(type: GraphQLInputType, target: 'data' | 'items'): InputFields[string] {
  return { type, extensions: input({ target, holdsBody: true }) };
}

function withConflict(types: Types, name: string, body: InputFields[string]): InputFields {
  const values = { UPDATE: { value: 'update' }, IGNORE: { value: 'ignore' } };
  const fields: InputFields = {
    key: {
      type: listOf(GraphQLString),
      description: 'The fields of the unique key that finds the record. `id` by default.',
    },
    onConflict: {
      type: types.named(shared('OnConflict'), (free) => new GraphQLEnumType({ name: free, values })),
      description: '`UPDATE` by default.',
    },
  };
  addField(fields, name, body);
  return fields;
}

/** `{ updatedCount }` and the like. */
function countType(types: Types, verb: Batch): GraphQLOutputType {
  const field = { type: required(GraphQLInt), extensions: output({ source: 'count' }) };
  return required(types.object(shared(`${pascalCase(verb)}ManyResponse`), () => ({ [`${verb}dCount`]: field })));
}
