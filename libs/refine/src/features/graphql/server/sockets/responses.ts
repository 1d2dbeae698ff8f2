import { type IncomingMessage, STATUS_CODES } from 'node:http';
import { type ExecutionResult, GraphQLError, type GraphQLFormattedError } from 'graphql';
import { isObject } from '../../../../contract/values.js';

export type Results = AsyncGenerator<ExecutionResult, void>;

/** An error that is already in the form in which it is sent. */
class FormattedError extends GraphQLError {
  constructor(private readonly formatted: GraphQLFormattedError) {
    super(formatted.message);
  }

  override toJSON(): GraphQLFormattedError {
    return this.formatted;
  }
}

/** The errors of a refused request. The app's middleware or its exception filter may have answered in a form of its own. */
export function errorsIn(body: string, statusCode: number): GraphQLError[] {
  const { errors, message } = objectIn(body);
  if (Array.isArray(errors) && isObject(errors[0]) && typeof errors[0].message === 'string')
    return errors.map((error) => new FormattedError(error as GraphQLFormattedError));
  const text = typeof message === 'string' ? message : String(STATUS_CODES[statusCode]);
  return [new GraphQLError(text, { extensions: { statusCode } })];
}

function objectIn(text: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : {};
  } catch {
    return {};
  }
}

/** The whole lines of a stream, until it ends or breaks. It reads no further ahead than it must. */
export async function* linesOf(stream: IncomingMessage): AsyncGenerator<string, void> {
  let rest = '';
  try {
    for await (const chunk of stream.setEncoding('utf8')) {
      const lines = (chunk as string).split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      yield* lines;
    }
  } catch {
    // To the reader, a break is an end.
  }
}

/** Results pass through graphql-ws as text, which keeps every digit. `stop` is called as soon as the client has had enough. */
export function wrapped(texts: Iterable<string> | AsyncIterable<string>, stop: () => void): Results {
  const results = (async function* (): Results {
    for await (const json of texts) yield { data: { json } };
  })();
  // A generator's own `return` would wait for the next result.
  const end = results.return.bind(results);
  return Object.assign(results, { return: () => (stop(), end()) });
}

/** A message of graphql-ws, with the text of its result in that result's place. */
export function unwrapped(message: string): string {
  const { id, type, payload } = JSON.parse(message) as {
    id: string;
    type: string;
    payload: { data: { json: string } };
  };
  return type === 'next' ? `{"id":${JSON.stringify(id)},"type":"next","payload":${payload.data.json}}` : message;
}
