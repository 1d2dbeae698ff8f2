import { andThen } from '../../contract/pacing.js';
import type { Awaitable } from '../../contract/values.js';
import { tagsIn } from './caching.js';
import { etagOf } from './etags.js';
import type { Exchange } from './exchange.js';
import { contextOf } from './formats/answer-context.js';
import { type Choice, PLAIN_JSON } from './formats/formats.js';
import { jsonPieces, payloadOf } from '../../contract/pieces.js';
import type { Encoded } from './platforms/platform.js';
import type { Reply } from './route.js';

/** Proxies refuse an answer whose headers are too long. */
const LONGEST_LINK = 3_000;
const JSON_HEADERS = { 'Content-Type': 'application/json; charset=utf-8' };

/** `sent` is the reply's body as the app's interceptors have left it. Only a large answer takes a promise. */
export function encodeAnswer(
  exchange: Exchange,
  reply: Reply,
  sent: object,
  reading: boolean,
  choice: Choice,
): Awaitable<Encoded> {
  const isJson = choice === PLAIN_JSON;
  const tagged = (headers: Encoded['headers'], payload: string | Buffer): Awaitable<Encoded> =>
    andThen(etagOf(exchange, reply, payload, isJson && sent === reply.body), (tag): Encoded => {
      if (tag === undefined) return { headers, payload };
      const held = reading ? exchange.header('if-none-match') : undefined;
      if (held !== undefined && tagsIn(held).some((other) => other === tag || other === '*'))
        return { status: 304, headers: { ETag: `"${tag}"` } };
      return { headers: { ...headers, ETag: `"${tag}"` }, payload };
    });
  if (isJson) return andThen(payloadOf(jsonPieces(sent)), ({ payload }) => tagged(JSON_HEADERS, payload));

  const { codec, type } = choice;
  const context = contextOf(exchange, reply, sent);
  const links = Object.entries(context.links).flatMap(([relation, url]) => (url ? `<${url}>; rel="${relation}"` : []));
  const link = links.join(', ');
  const headers = (isText: boolean): Encoded['headers'] => ({
    'Content-Type': isText ? `${type}; charset=utf-8` : type,
    ...(link && link.length <= LONGEST_LINK && { Link: link }),
  });
  return andThen(payloadOf(codec.encode(sent, context)), ({ payload, isText }) => tagged(headers(isText), payload));
}
