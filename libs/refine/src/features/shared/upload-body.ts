import { objectOf, type Schema } from '../../contract/schema.js';

export const BYTES: Schema = { type: 'string', format: 'binary' };

/**
 * The content of an upload in OpenAPI. To openapi-typescript a file is a string, so it would refuse a `FormData`
 * if the second entry did not leave the body open.
 */
export const UPLOAD_CONTENT = {
  'multipart/form-data': { schema: objectOf({ file: BYTES }) },
  'multipart/*': {},
};
