import { DecimalType, type MikroORM } from '@mikro-orm/core';
import { padDecimal } from '../../resource/numbers.js';

/** The ORM compares decimals as doubles, and so would skip an update that changes only the last of many digits. */
export function compareDecimalsExactly(orm: MikroORM): void {
  for (const { props } of orm.getMetadata()) {
    for (const { customType } of props) {
      if (!(customType instanceof DecimalType)) continue;
      const roughly = customType.compareValues.bind(customType);
      customType.compareValues = (a: unknown, b: unknown): boolean =>
        typeof a === 'string' && typeof b === 'string'
          ? padDecimal(a, 0) === padDecimal(b, 0)
          : roughly(a as string, b as string);
    }
  }
}
