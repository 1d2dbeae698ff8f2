import type { EntityManager } from '@mikro-orm/core';

/** MikroORM takes every `?` of a statement for a parameter, even inside a name such as `"Paid?"`, unless it is escaped. */
export function escapeQuestionMarksInNames(em: EntityManager): void {
  const names = [...em.getMetadata()]
    .flatMap(({ tableName, props }) => [tableName, ...props.flatMap(({ fieldNames }) => fieldNames)])
    .filter((name) => name?.includes('?'));
  if (names.length === 0) return;
  // Without the opening quote, so that an alias that ends in the name matches too.
  const endings = [...new Set(names)].map((name) => em.getPlatform().quoteIdentifier(name).slice(1));
  const pattern = new RegExp(endings.map((ending) => ending.replace(/\W/g, '\\$&')).join('|'), 'g');
  const onQuery = em.config.get('onQuery');
  em.config.set('onQuery', (sql, params) => {
    const escaped = sql.replace(pattern, (ending, offset: number) =>
      sql[offset - 1] === '\\' ? ending : ending.replaceAll('?', '\\?'),
    );
    // A statement with no `?` for a parameter is sent as it is, escapes included.
    return onQuery(params.length > 0 && /(?<!\\)\?/.test(escaped) ? escaped : sql, params);
  });
}
