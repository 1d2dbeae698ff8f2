/** A JSON schema in OpenAPI 3.0's dialect. */
export type Schema = Record<string, unknown>;

/** Every property is required unless `required` lists fewer. */
export function objectOf(properties: Record<string, Schema>, required = Object.keys(properties)): Schema {
  return { type: 'object', properties, ...(required.length > 0 && { required }) };
}

export function arrayOf(items: Schema): Schema {
  return { type: 'array', items };
}

export const TEXT: Schema = { type: 'string' };
export const INTEGER: Schema = { type: 'integer' };
export const BOOLEAN: Schema = { type: 'boolean' };

export function choiceOf(...values: readonly string[]): Schema {
  return { type: 'string', enum: values };
}
