import { randomBytes } from 'node:crypto';
import { type EntityManager, isRaw, JsonProperty, raw } from '@mikro-orm/core';
import { sizeOf } from '../../contract/sizes.js';
import { isPlainObject } from '../../contract/values.js';

const LONG = 16 * 1024;
/** A compiled statement has numbered parameters, whose values the driver sends as they are. */
const NUMBERED = /\$1\b/;

/**
 * The ORM quotes text by adding one character at a time to a string, which takes 32 bytes of heap for each: 10 MB of
 * text aborts a small process. So it is given long text already quoted.
 */
export function quoteLongText({ config }: EntityManager): void {
  const onQuery = config.get('onQuery');
  config.set('onQuery', (sql, params) => {
    const text = onQuery(sql, params);
    quoteIn(params, text);
    return text;
  });
}

function quoteIn(params: readonly unknown[], sql: string): void {
  for (let index = 0; index < params.length; index++) {
    const value = params[index];
    if (isRaw(value)) quoteIn(value.params, value.sql);
    else if (isLong(value) && !NUMBERED.test(sql))
      (params as unknown[])[index] = raw(literalOf(typeof value === 'string' ? value : JSON.stringify(value)));
  }
}

/** The ORM writes a plain object, and whatever it has marked so, as JSON. */
function isLong(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return typeof value === 'string' && value.length > LONG;
  return (isPlainObject(value) || JsonProperty in value) && sizeOf(value, LONG) > LONG;
}

/** Nothing needs an escape between dollar quotes, and no caller can know their tag. */
function literalOf(text: string): string {
  const tag = `$q${randomBytes(16).toString('hex')}$`;
  return ` ${tag}${text}${tag}`;
}
