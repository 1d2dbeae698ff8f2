import {
  GraphQLEnumType,
  GraphQLFloat,
  GraphQLID,
  type GraphQLInputField,
  GraphQLInputObjectType,
  type GraphQLInputType,
  GraphQLInt,
  type GraphQLLeafType,
  GraphQLList,
  GraphQLNonNull,
  type GraphQLSchema,
  type OperationDefinitionNode,
  typeFromAST,
  valueFromAST,
} from 'graphql';
import { type FieldErrors, pastLimit, RefineException, sentenceOf } from '../../../contract/errors.js';
import { JsonNumber } from '../../../contract/json-number.js';
import type { Limits } from '../../../contract/limits.js';
import { isOverdue } from '../../../contract/pacing.js';
import { didYouMean, listChoices } from '../../../contract/suggest.js';
import { isObject, remember, type Row } from '../../../contract/values.js';
import { pathTo, REQUIRED } from '../../core-api.js';
import type { Paced } from '../paced.js';
import { inputOf } from '../schema/extensions.js';

const MOST_FAULTS = 50;
const EXPECTED: Partial<Record<string, string>> = {
  Int: 'must be a whole number',
  Float: 'must be a number',
  String: 'must be text',
  Boolean: 'must be true or false',
  ID: 'must be text or a whole number',
};

const requiredNames = new WeakMap<GraphQLInputObjectType, string[]>();

/**
 * Checks the variables of an operation against their types. GraphQL's own function cannot pause in a large batch,
 * refuses a `JsonNumber`, and gives no field errors for a form.
 */
export class VariableReader {
  readonly #errors: FieldErrors = Object.create(null) as FieldErrors;
  #faults = 0;

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly operation: OperationDefinitionNode,
    private readonly limits: Limits,
  ) {}

  *read(given: Row): Paced<Row> {
    const values = Object.create(null) as Row;
    for (const { variable, type: node, defaultValue } of this.operation.variableDefinitions ?? []) {
      const name = variable.name.value;
      const type = typeFromAST(this.schema, node) as GraphQLInputType;
      if (Object.hasOwn(given, name)) values[name] = yield* this.#value(type, given[name], name, 1);
      else if (defaultValue) values[name] = valueFromAST(defaultValue, type);
      else if (type instanceof GraphQLNonNull) this.#fault(name, REQUIRED);
    }
    if (this.#faults > 0) throw this.#refusal();
    return values;
  }

  *#value(declared: GraphQLInputType, value: unknown, path: string, depth: number): Paced<unknown> {
    if (depth > this.limits.bodyDepth) throw pastLimit('A variable is nested too deeply', 'bodyDepth', this.limits);
    if (value === null) return declared instanceof GraphQLNonNull ? this.#fault(path, REQUIRED) : null;
    const type = declared instanceof GraphQLNonNull ? declared.ofType : declared;
    if (type instanceof GraphQLInputObjectType) return yield* this.#object(type, value, path, depth);
    if (!(type instanceof GraphQLList)) return this.#leaf(type, value, path);
    if (!Array.isArray(value)) return [yield* this.#value(type.ofType, value, path, depth)];
    const items: unknown[] = [];
    for (const item of value) {
      if (isOverdue()) yield;
      items.push(yield* this.#value(type.ofType, item, pathTo(path, items.length), depth + 1));
    }
    return items;
  }

  *#object(type: GraphQLInputObjectType, given: unknown, path: string, depth: number): Paced<unknown> {
    if (!isObject(given)) return this.#fault(path, 'must be an object');
    const fields = type.getFields();
    const values: Row = {};
    for (const name in given) {
      const field = fields[name];
      if (field) values[name] = yield* this.#field(field, given[name], path, depth + 1);
      else this.#fault(pathTo(path, name), `is not a known field.${didYouMean(name, Object.keys(fields))}`);
    }
    const needed = remember(requiredNames, type, () =>
      Object.keys(fields).filter((name) => fields[name]!.type instanceof GraphQLNonNull),
    );
    for (const name of needed) if (!Object.hasOwn(given, name)) this.#fault(pathTo(path, name), REQUIRED);
    return values;
  }

  #field(field: GraphQLInputField, value: unknown, parent: string, depth: number): Paced<unknown> {
    const { holdsBody, filter } = inputOf(field);
    const path = holdsBody ? '' : pathTo(parent, field.name);
    // The empty members of a group count as no condition, so nothing else bounds them.
    if (
      (filter?.kind === 'and' || filter?.kind === 'or') &&
      Array.isArray(value) &&
      value.length > this.limits.listValues
    )
      throw pastLimit(`${path}: the list has too many values`, 'listValues', this.limits);
    return this.#value(field.type, value, path, depth);
  }

  #leaf(type: GraphQLLeafType, value: unknown, path: string): unknown {
    // The executor judges these by the column that they are for.
    if (value instanceof JsonNumber && (type === GraphQLFloat || type === GraphQLID)) return value;
    if (type === GraphQLInt && Number.isSafeInteger(value)) return value;
    if (type instanceof GraphQLEnumType && typeof value === 'string' && type.extensions.takesAnyText)
      return type.getValue(value)?.value ?? value;
    try {
      return type.parseValue(value);
    } catch {
      const choices = type instanceof GraphQLEnumType ? listChoices(type.getValues().map(({ name }) => name)) : '';
      return this.#fault(path, EXPECTED[type.name] ?? `must be a value of ${type.name}.${choices}`);
    }
  }

  #fault(path: string, reason: string): undefined {
    (this.#errors[path] ??= []).push(reason.replace(/\.$/, ''));
    if (++this.#faults === MOST_FAULTS) throw this.#refusal();
    return undefined;
  }

  #refusal(): RefineException {
    const [path, [reason]] = Object.entries(this.#errors)[0]!;
    const code = this.operation.operation === 'mutation' ? 'validation_failed' : 'invalid_query';
    const others = this.#faults > 1 ? `, and ${this.#faults - 1} more` : '';
    return new RefineException(code, sentenceOf(path, reason!) + others, { errors: { ...this.#errors } });
  }
}
