import type { Rule } from '../../contract/rule.js';
import { INTEGER, objectOf, TEXT } from '../../contract/schema.js';
import { json, type OpenApi } from '../http-api.js';
import { BYTES, UPLOAD_CONTENT } from '../shared/upload-body.js';

const INFO = json(objectOf({ data: objectOf({ id: TEXT, name: TEXT, type: TEXT, size: INTEGER }) }));
const WHO_READS = 'For whoever may read the field that holds it, and before that only for its uploader.';

export function describeFileRoutes(openApi: OpenApi, mostBytes: number, uploaders: Rule): void {
  openApi.describe(
    'uploadFile',
    () => ({
      summary: 'Upload a file',
      description: `At most ${mostBytes} bytes. To attach it, write its id to a record's file field.`,
      body: { content: UPLOAD_CONTENT },
      responses: { 201: { description: 'The file is stored, and waits to be attached', content: INFO } },
      errors: [503],
    }),
    uploaders,
  );
  openApi.describe('downloadFile', () => ({
    summary: 'Download a file',
    description: WHO_READS,
    responses: {
      200: { description: 'The file, as an attachment', content: { '*/*': { schema: BYTES } } },
      206: { description: 'The bytes that `Range` names', content: { '*/*': { schema: BYTES } } },
      304: { description: 'The caller has it, by the `ETag` in `If-None-Match`' },
    },
    errors: [416, 503],
  }));
  openApi.describe('describeFile', () => ({
    summary: "Read a file's name, type and size",
    description: WHO_READS,
    responses: { 200: { description: 'The file', content: INFO } },
  }));
}
