import { OPERATIONS } from '../../contract/resource-options.js';
import { arrayOf, BOOLEAN, choiceOf, INTEGER, objectOf, type Schema, TEXT } from '../../contract/schema.js';
import type { OpenApi } from '../openapi/open-api.js';
import type { Schemas } from '../openapi/schemas.js';
import { json, type OperationDoc } from '../openapi/types.js';

const NUMBER: Schema = { type: 'number' };
const NAMES = arrayOf(TEXT);
const OBJECT: Schema = { type: 'object', additionalProperties: true };
const PERMISSION: Schema = { oneOf: [BOOLEAN, choiceOf('row')] };

function each(names: string, schema: Schema): Record<string, Schema> {
  return Object.fromEntries(names.split(' ').map((name) => [name, schema]));
}

function mapOf(values: Schema): Schema {
  return { type: 'object', additionalProperties: values };
}

function shapeOf(required: Record<string, Schema>, optional: Record<string, Schema> = {}): Schema {
  return objectOf({ ...required, ...optional }, Object.keys(required));
}

const MEMBER = {
  ...each('name label type', TEXT),
  ...each('required nullable readOnly writeOnly immutable filterable sortable searchable', BOOLEAN),
  operators: NAMES,
  form: shapeOf({}, { ...each('widget placeholder help tooltip dependentOn', TEXT), optionsBy: mapOf(arrayOf({})) }),
};

function fieldSchema(schemas: Schemas): Schema {
  const validation = shapeOf(
    { required: BOOLEAN },
    { ...each('min max minLength maxLength', NUMBER), ...each('pattern format', TEXT) },
  );
  return schemas.named('RefineFieldMetadata', () =>
    shapeOf(
      { ...MEMBER, ...each('array unique lazy', BOOLEAN), validation },
      {
        default: {},
        options: arrayOf(shapeOf({ value: {}, label: TEXT })),
        json: shapeOf({
          editorType: choiceOf('form', 'json', 'tree'),
          defaultExpanded: BOOLEAN,
          properties: arrayOf(OBJECT),
        }),
        file: OBJECT,
      },
    ),
  );
}

function relationSchema(schemas: Schemas): Schema {
  return schemas.named('RefineRelationMetadata', () =>
    shapeOf(
      {
        ...MEMBER,
        ...each('toMany includable includedByDefault nested takesChanges', BOOLEAN),
        resource: { ...TEXT, nullable: true },
        labelField: TEXT,
      },
      {
        inverse: TEXT,
        ...each('minItems maxItems', INTEGER),
        fields: arrayOf(fieldSchema(schemas)),
        relations: arrayOf(OBJECT),
      },
    ),
  );
}

function resourceSchema(schemas: Schemas): Schema {
  const fields = arrayOf(fieldSchema(schemas));
  return schemas.named('RefineResourceMetadata', () =>
    shapeOf(
      {
        ...each('name label labelField', TEXT),
        idField: { ...TEXT, nullable: true },
        ...each('softDelete pagination', BOOLEAN),
        ...each('pageSize maxPageSize', INTEGER),
        operations: arrayOf(choiceOf(...OPERATIONS)),
        fields,
        relations: arrayOf(relationSchema(schemas)),
        defaultSort: arrayOf(shapeOf({ field: TEXT, order: choiceOf('asc', 'desc') })),
        filters: arrayOf(shapeOf({ ...each('name label', TEXT), params: fields }, { description: TEXT })),
        lists: shapeOf(each('filterable sortable searchable required editable table form', NAMES)),
        permissions: mapOf(PERMISSION),
        actions: arrayOf(
          shapeOf(
            { ...each('name label method on', TEXT), permission: PERMISSION, input: fields },
            { description: TEXT },
          ),
        ),
      },
      each('icon versionField', TEXT),
    ),
  );
}

function formSchema(schemas: Schemas): Schema {
  return schemas.named('RefineForm', () =>
    shapeOf({
      fields: arrayOf({ anyOf: [fieldSchema(schemas), relationSchema(schemas)] }),
      layout: shapeOf({
        ...each('columns gutter', INTEGER),
        sections: arrayOf(shapeOf({ id: TEXT, collapsible: BOOLEAN }, each('title icon', TEXT))),
        fieldLayouts: arrayOf(shapeOf({ ...each('field sectionId', TEXT), ...each('column row colSpan', INTEGER) })),
      }),
      defaultValues: OBJECT,
      dependencies: mapOf(NAMES),
    }),
  );
}

function answering(summary: string, schema: Schema, errors?: number[]): OperationDoc {
  return { summary, errors, responses: { 200: { description: 'As this caller may see it', content: json(schema) } } };
}

export function describeRoutes(openApi: OpenApi): void {
  openApi.describe('metadata', ({ schemas }) => ({
    parameters: [{ name: 'resources', schema: BOOLEAN, description: '`false` leaves the resources out' }],
    ...answering(
      'Describe the API',
      shapeOf(
        {
          title: TEXT,
          features: shapeOf({
            ...each('auth login captcha audit live files idempotency', BOOLEAN),
            loginFields: arrayOf(TEXT),
          }),
          signedIn: BOOLEAN,
          resources: mapOf(resourceSchema(schemas)),
        },
        { caller: shapeOf({ key: TEXT }, each('name tenant', TEXT)) },
      ),
    ),
  }));
  openApi.describe('resourceMetadata', ({ schemas, guarded }) =>
    answering('Describe one resource', resourceSchema(schemas), guarded ? [403, 404] : [404]),
  );
  openApi.describe('types', () =>
    answering('Describe the API in TypeScript', shapeOf({ source: TEXT, anonymous: BOOLEAN })),
  );
  openApi.describe('options', ({ schemas, resource, guarded }) =>
    answering(`Describe ${resource.name}`, resourceSchema(schemas), guarded ? [403] : []),
  );
  openApi.describe('createForm', ({ schemas, resource }) =>
    answering(`Get the form that creates one of ${resource.name}`, formSchema(schemas)),
  );
  openApi.describe('updateForm', ({ schemas, resource, visibility }) =>
    visibility.allows(resource, 'read')
      ? answering(`Get the form that edits one of ${resource.name}`, formSchema(schemas))
      : [],
  );
}
