import type { Platform } from '@mikro-orm/core';
import { arrayLiteral } from '../sql/values.js';

const NEEDS_QUOTES = /^\s|\s$|^null$|\p{Cc}/iu;

/**
 * MikroORM writes most array elements without quotes, so PostgreSQL trims them, refuses a blank one and takes the text
 * "null" for a null. It has no option for this, so its platform is wrapped. Any other array is written as before.
 */
export function quoteArrayElements(platform: Platform): void {
  const unquoted = platform.marshallArray.bind(platform);
  platform.marshallArray = (values: (string | null)[]): string =>
    values.some((value) => typeof value === 'string' && NEEDS_QUOTES.test(value))
      ? arrayLiteral(values)
      : unquoted(values as string[]);
}
