import { buffer } from 'node:stream/consumers';
import { StreamableFile } from '@nestjs/common';
import { parseJson, stringifyJson } from '../../contract/json-number.js';
import type { Reply } from '../../transports/http/route.js';

interface StoredReply extends Reply {
  file?: { base64: string; options: StreamableFile['options'] };
  /** Which anonymous caller got it. */
  client?: string;
}

/** It uses up a file's stream, so the first caller too is answered from what was stored. */
export async function storeReply(reply: Reply, client: string | undefined): Promise<string> {
  const { body, ...rest } = reply;
  if (!(body instanceof StreamableFile)) return stringifyJson({ ...reply, client } satisfies StoredReply);
  const base64 = (await buffer(body.getStream())).toString('base64');
  return stringifyJson({ ...rest, client, file: { base64, options: body.options } } satisfies StoredReply);
}

export function restoreReply(text: string): Reply & Pick<StoredReply, 'client'> {
  const { file, ...reply } = parseJson(text) as StoredReply;
  return file ? { ...reply, body: new StreamableFile(Buffer.from(file.base64, 'base64'), file.options) } : reply;
}
