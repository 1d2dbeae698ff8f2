import type { Platform } from '@mikro-orm/core';

/**
 * MikroORM writes most array elements without quotes, and some do not survive that. It has no option for this, so its
 * platform is wrapped: an array with such an element is written by `quoted`, and any other as before.
 */
export function quoteElementsLike(
  fragile: RegExp,
  platform: Platform,
  quoted: (values: readonly (string | null)[]) => string,
): void {
  const unquoted = platform.marshallArray.bind(platform);
  platform.marshallArray = (elements: (string | Date | null)[]): string => {
    // It would write a moment as `toString` does, which no database reads and which has no milliseconds.
    const values = elements.map((element) => (element instanceof Date ? element.toJSON() : element));
    return values.some((value) => typeof value === 'string' && fragile.test(value))
      ? quoted(values)
      : unquoted(values as string[]);
  };
}
