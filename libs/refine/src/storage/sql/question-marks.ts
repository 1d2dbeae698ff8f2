import type { EntityManager, Platform } from '@mikro-orm/core';

/** MikroORM takes every `?` of a statement for a parameter, even inside a name such as `"Paid?"`, unless it is escaped. */
export function escapeQuestionMarksInNames(em: EntityManager): void {
  const names = [...em.getMetadata()]
    .flatMap(({ tableName, props }) => [tableName, ...props.flatMap(({ fieldNames }) => fieldNames)])
    .filter((name) => name?.includes('?'));
  if (names.length === 0) return;
  // Without the opening quote, so that an alias that ends in the name matches too.
  const endings = [...new Set(names)].map((name) => quotedName(em.getPlatform(), name).slice(1));
  const sources = endings.map((ending) => ending.replace(/\W/g, (sign) => (sign === '?' ? '\\\\?\\?' : `\\${sign}`)));
  const pattern = new RegExp(sources.join('|'), 'g');
  const onQuery = em.config.get('onQuery');
  em.config.set('onQuery', (sql, params) => {
    const spelled = (mark: string): string => sql.replace(pattern, (ending) => ending.replace(/\\?\?/g, mark));
    const escaped = spelled('\\?');
    // A statement with no `?` for a parameter is sent as it is, escapes included.
    return onQuery(params.length > 0 && /(?<!\\)\?/.test(escaped) ? escaped : spelled('?'), params);
  });
}

/** A name as the database reads it. Later versions of MikroORM escape a `?` in it for their own placeholders. */
export function quotedName(platform: Platform, name: string): string {
  return platform.quoteIdentifier(name).replaceAll('\\?', '?');
}
