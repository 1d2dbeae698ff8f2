import { type Schema, TEXT } from '../../contract/schema.js';
import type { Codec } from '../http/formats/codec.js';
import type { Content, OperationDoc } from './types.js';

const JSON_TYPE = 'application/json';

/** Adds the other formats wherever an operation takes or gives records as JSON. */
export function withFormats(doc: OperationDoc, formats: readonly Codec[]): OperationDoc {
  if (!doc.holds || formats.length === 1) return doc;
  const widened = (content: Content, usable: readonly Codec[]): Content => {
    const plain = content[JSON_TYPE];
    if (!plain) return content;
    return Object.fromEntries(usable.map(({ name, types }) => [types[0]!, { schema: schemaOf(name, plain.schema) }]));
  };
  const responses = Object.entries(doc.responses).map(([status, response]) => [
    status,
    response.content && Number(status) < 300 ? { ...response, content: widened(response.content, formats) } : response,
  ]);
  const readable = formats.filter((format) => format.decode !== undefined);
  return {
    ...doc,
    body: doc.body && { ...doc.body, content: widened(doc.body.content, readable) },
    responses: Object.fromEntries(responses) as OperationDoc['responses'],
    errors: [...(doc.errors ?? []), 406],
  };
}

function schemaOf(format: string, json: Schema): Schema {
  if (format === 'json' || format === 'msgpack') return json;
  return format === 'json-ld' ? { type: 'object' } : TEXT;
}
