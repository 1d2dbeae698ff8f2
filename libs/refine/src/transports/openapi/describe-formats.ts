import type { Codec } from '../http/formats/codec.js';
import type { OperationDoc } from './types.js';

/**
 * Names the other formats wherever an operation takes or gives records as JSON. They are not listed as its content,
 * because a generator would then type every answer as a record or a string.
 */
export function withFormats(doc: OperationDoc, formats: readonly Codec[]): OperationDoc {
  const others = formats.filter(({ name }) => name !== 'json');
  if (!doc.holds || others.length === 0) return doc;
  const also = (usable: readonly Codec[]): string => `Also as ${usable.map(({ types }) => types[0]).join(', ')}.`;
  const responses = Object.entries(doc.responses).map(([status, response]) => [
    status,
    response.content && Number(status) < 300
      ? { ...response, description: `${response.description}. ${also(others)}` }
      : response,
  ]);
  const readable = others.filter((format) => format.decode !== undefined);
  return {
    ...doc,
    body: doc.body && readable.length > 0 ? { ...doc.body, description: also(readable) } : doc.body,
    responses: Object.fromEntries(responses) as OperationDoc['responses'],
    errors: [...(doc.errors ?? []), 406],
  };
}
