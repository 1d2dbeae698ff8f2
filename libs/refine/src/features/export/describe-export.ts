import { arrayOf, choiceOf, TEXT } from '../../contract/schema.js';
import {
  type RouteContext,
  filterParameters,
  type OperationDoc,
  pageParameters,
  selectionParameters,
} from '../http-api.js';
import { FILE_TYPES, type FileFormat } from '../shared/file-types.js';

export function describeExport(context: RouteContext, formats: readonly FileFormat[]): OperationDoc {
  const { resource, schemas } = context;
  const content = formats.map((format) => {
    const schema = format === 'json' ? arrayOf(schemas.record(resource, 'list')) : { ...TEXT, format: 'binary' };
    return [FILE_TYPES[format], { schema }] as const;
  });
  return {
    summary: `Export ${resource.name}`,
    description: 'Every matching row, as a streamed file. CSV and xlsx write times in `tz`, and state it.',
    parameters: [
      { name: 'format', schema: { ...choiceOf(...formats), default: 'csv' } },
      ...pageParameters(context).filter(({ name }) => /sort|order/.test(name)),
      ...selectionParameters(context),
      ...filterParameters(context),
    ],
    responses: {
      200: {
        description: 'The file',
        content: Object.fromEntries(content),
        headers: { 'Content-Disposition': { description: 'Its name', schema: TEXT } },
      },
    },
  };
}
