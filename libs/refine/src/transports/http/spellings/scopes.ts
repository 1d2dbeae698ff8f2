import { badQuery } from '../../../contract/errors.js';
import type { Shape } from '../../../contract/resource.js';
import { groupBy } from '../../../contract/values.js';
import type { Parameter } from '../parameters.js';
import type { Reader, Reading } from './reading.js';
import { inside, isListItem, namesOf, single, valuesOf } from './values.js';

/** `scope=name` and `scope[name][param]=value`. */
export const readScopes: Reader = (parameters, reading) => {
  for (const parameter of parameters.filter(isListItem)) {
    for (const name of namesOf(parameter)) readScope(name, [], reading);
  }
  for (const [name, group] of byFirstKey(parameters)) readScope(name, group, reading);
};

/** Takes a scope's parameters as `[param]=value`. */
export function readScope(name: string, parameters: readonly Parameter[], { query, context }: Reading): void {
  let scope = query.scopes.find((other) => other.name === name);
  if (!scope) query.scopes.push((scope = { name, params: {} }));
  const odd = parameters.find((parameter) => isListItem(parameter) && parameter.value && parameter.value !== 'true');
  if (odd) throw badQuery(odd.source, `names no parameter. Write scope=${name} or scope[${name}][parameter]=value`);
  for (const [key, group] of byFirstKey(parameters)) {
    if (Object.hasOwn(scope.params, key)) throw badQuery(group[0]!.source, 'is given more than once');
    scope.params[key] = argumentOf(group, context.resource.parameters.scopes.get(name), key);
  }
}

/** `preload[name]=value`, and `preload=name` for a preload or, as cdfmlr/crud has it, a path of relations. */
export const readPreloads: Reader = (parameters, { query, context }) => {
  const { preloads } = context.resource.parameters;
  for (const parameter of parameters.filter(isListItem)) {
    for (const name of namesOf(parameter)) {
      if (preloads.has(name)) query.preloads.push({ name });
      else query.includes.push({ path: name, source: parameter.source });
    }
  }
  for (const [name, group] of byFirstKey(parameters)) {
    const shape = preloads.get(name);
    const value = argumentOf(group, shape, 'value');
    const switchedOn = shape?.fields.length === 0 && (value === '' || value === 'true');
    query.preloads.push(switchedOn || group[0]!.value === null ? { name } : { name, value });
  }
};

function byFirstKey(parameters: readonly Parameter[]): Map<string, Parameter[]> {
  const keyed = parameters.filter((parameter) => !isListItem(parameter));
  return groupBy(
    keyed.map((parameter) => inside(parameter)),
    ({ name }) => name,
  );
}

function argumentOf(parameters: readonly Parameter[], shape: Shape | undefined, name: string): unknown {
  const field = shape?.fields.find((candidate) => candidate.name === name);
  return field?.array ? valuesOf(parameters) : (single(parameters).value ?? '');
}
