import { badQuery, RefineException } from '../../contract/errors.js';
import type { Shape } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';
import { Faults } from './faults.js';
import { type Reading, readObject } from './read-value.js';
import { instanceOf } from './validate.js';

/** Reads a body that is not a record, such as an action's input, into an instance of its class. Faults are `validation_failed`. */
export async function readInput(shape: Shape, body: unknown, settings: Partial<Reading> = {}): Promise<Row> {
  const faults = new Faults();
  const reading: Reading = {
    faults,
    group: 'create',
    byProperty: false,
    privileged: false,
    merging: false,
    ignoreUnknown: false,
    plainNumbers: true,
    ...settings,
  };
  const values = readObject(shape, body ?? {}, undefined, '', reading);
  await faults.settle();
  faults.throwIfAny();
  return instanceOf(shape.type, shape.fields, values!);
}

/** The same for parameters given as text, where a list is comma-separated and a fault is `invalid_query`. */
export async function readParameters(shape: Shape, given: Row, source: string): Promise<Row> {
  const values = { ...given };
  for (const { name, array } of shape.fields)
    if (array && typeof values[name] === 'string') values[name] = values[name].split(',');
  try {
    return await readInput(shape, values);
  } catch (error) {
    throw error instanceof RefineException && error.errors ? badQuery(source, error.message) : error;
  }
}
