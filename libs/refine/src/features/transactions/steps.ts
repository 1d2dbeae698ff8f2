import { badBody, pastLimit, quoted } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import type { Resource } from '../../contract/resource.js';
import { suggest } from '../../contract/suggest.js';
import { isObject, type Row } from '../../contract/values.js';
import { refuseOthers, typedStep } from '../http-api.js';

export const STEP_OPERATIONS = ['create', 'update', 'delete', 'restore'] as const;
export const STEP_NAME = /^[A-Za-z_][\w-]*$/;

export interface Step {
  resource: Resource;
  operation: (typeof STEP_OPERATIONS)[number];
  id?: unknown;
  data?: unknown;
  as?: string;
  /** The step's index, with which the paths of its errors start. */
  path: string;
}

/** Checks the form of every step, before any of them runs. */
export function stepsIn(body: unknown, resources: ReadonlyMap<string, Resource>, limits: Limits): Step[] {
  if (!isObject(body) || !Array.isArray(body.steps))
    throw badBody('The body must be an object with an array under "steps"');
  refuseOthers(body, ['steps'], 'The body');
  if (body.steps.length > limits.batchItems)
    throw pastLimit('The transaction has too many steps', 'batchItems', limits);
  const names = new Set<unknown>();
  return body.steps.map((sent: unknown, index) => {
    const subject = `Step ${index}`;
    if (!isObject(sent)) throw badBody(`${subject} must be an object`);
    const given = typedStep(sent, (name) => resources.get(name as string));
    const operation = operationOf(given, subject);
    const resource = resources.get(given.resource as string);
    if (!resource) throw badBody(`${subject}: there is no resource ${quoted(given.resource)}`);
    const { id, data, as } = given;
    if (as !== undefined && (typeof as !== 'string' || !STEP_NAME.test(as) || names.has(as)))
      throw badBody(`${subject}: "as" must be a name that no other step has, made of letters, digits, _ and -`);
    names.add(as);
    return { resource, operation, id, data, as, path: String(index) };
  });
}

function operationOf(step: Row, subject: string): Step['operation'] {
  const operation = STEP_OPERATIONS.find((known) => known === step.operation);
  if (!operation) {
    const hint = suggest(typeof step.operation === 'string' ? step.operation : '', STEP_OPERATIONS);
    throw badBody(`${subject}: ${quoted(step.operation)} is not an operation.${hint}`);
  }
  const needs = { create: ['data'], update: ['id', 'data'], delete: ['id'], restore: ['id'] }[operation];
  refuseOthers(step, ['resource', 'operation', 'as', ...needs], subject);
  const missing = needs.find((key) => step[key] === undefined || step[key] === null);
  if (missing) throw badBody(`${subject} needs "${missing}"`);
  return operation;
}
