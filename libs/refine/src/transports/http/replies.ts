import { Stream } from 'node:stream';
import { StreamableFile } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { headersOfErrors } from '../../contract/errors.js';
import { andThen } from '../../contract/pacing.js';
import { type Awaitable, isPlainObject } from '../../contract/values.js';
import { wrapReply } from '../../patches/nest-reply.js';
import { Attachment } from './attachment.js';
import type { Encoded, Platform } from './platforms/platform.js';

type Encoder = (body: object) => Awaitable<Encoded>;

const encoders = new Attachment<Encoder>();
const payloads = new Attachment<string | Buffer>();

/** Encodes whatever data is finally sent, after the app's interceptors have seen it. Errors are left alone. */
export function encodeWith(response: unknown, encode: Encoder): void {
  encoders.set(response as object, encode);
}

/** Sends these bytes in place of whatever the app's interceptors return. An error that they throw is still sent. */
export function answerWith(response: unknown, payload: string | Buffer): void {
  payloads.set(response as object, payload);
}

/** Takes the last step of an answer, when Nest sends it: data is encoded, and an error is completed. */
export function finishReplies(adapter: AbstractHttpAdapter, platform: Platform): void {
  /** An error on a generated route gets the request's id. On the app's own route, an error of ours gets its headers. */
  const completed = (response: unknown, body: object): object => {
    const request = platform.ownRequestOf(response);
    if (request) return { ...body, requestId: request.requestId };
    const headers = headersOfErrors.get(body);
    for (const name in headers) adapter.setHeader(response, name, headers[name]!);
    return body;
  };
  wrapReply(adapter, (reply) => (response, body, given) => {
    const status = given ?? (response as { statusCode: number }).statusCode;
    // Only an exception filter gives a status here.
    const payload = given === undefined ? payloads.get(response as object) : undefined;
    if (payload !== undefined) return platform.send(response, status, { headers: {}, payload });
    if (status >= 400)
      return reply(response, isPlainObject(body) && 'statusCode' in body ? completed(response, body) : body, given);
    const encode = encoders.get(response as object);
    if (!encode || !isData(body)) return reply(response, body, given);
    return andThen(encode(body), (encoded) => platform.send(response, encoded.status ?? status, encoded));
  });
}

function isData(body: unknown): body is object {
  if (typeof body !== 'object' || body === null) return false;
  return !(
    body instanceof StreamableFile ||
    body instanceof Stream ||
    body instanceof Error ||
    ArrayBuffer.isView(body)
  );
}
