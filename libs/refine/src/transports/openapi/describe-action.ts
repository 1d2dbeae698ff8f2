import { arrayOf, type Schema } from '../../contract/schema.js';
import { fieldSchema, isShown, shapeSchema } from '../../resource/field-schemas.js';
import { PRECONDITIONS } from './describe-writes.js';
import { enveloped, tagHeaders, writtenRecord } from './envelopes.js';
import { withoutDefaults } from './schemas.js';
import { json, type OperationDoc, type RouteContext } from './types.js';

const ANY_OBJECT: Schema = { type: 'object', additionalProperties: true };

export function action(context: RouteContext): OperationDoc {
  const { label, description, method, on, input, output } = context.route.action!;
  const fields = (input?.fields ?? []).filter((field) => isShown(field, 'input'));
  const inQuery = fields.map((field) => ({
    name: field.name,
    required: field.required,
    schema: fieldSchema(field, 'input'),
  }));
  const body = input && {
    required: fields.some(({ required }) => required),
    content: json(withoutDefaults(shapeSchema(input, 'input'))),
  };
  const isWrite = method !== 'GET';
  return {
    summary: label,
    description,
    parameters: !isWrite ? inQuery : on === 'record' ? PRECONDITIONS : [],
    body: isWrite ? body : undefined,
    responses: {
      200: {
        description:
          !output && on === 'record' ? 'The record, or what the action returned' : 'What the action returned',
        content: json(enveloped(context, resultOf(context))),
        headers: on === 'record' && isWrite && !output ? tagHeaders(context) : undefined,
      },
    },
  };
}

/** One shape and not a choice of several, as a generator makes a union of those, which cannot be read. */
function resultOf(context: RouteContext): Schema {
  const { resource, schemas } = context;
  const { on, output, returnsList } = context.route.action!;
  if (!output)
    return on === 'record' ? { allOf: [writtenRecord(context), ANY_OBJECT] } : { ...ANY_OBJECT, nullable: true };
  const one = output.type === resource.metadata?.class ? schemas.record(resource) : schemas.output(output);
  return returnsList ? arrayOf(one) : one;
}
