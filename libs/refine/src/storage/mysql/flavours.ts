/** What differs between MySQL and MariaDB. */
export interface Flavour {
  readonly name: 'MySQL' | 'MariaDB';
  /** The MikroORM driver package, without `@mikro-orm/`. */
  readonly driver: string;
  readonly oldestVersion: readonly [major: number, minor: number];
  /** A collation that minds case, accents and trailing spaces. */
  readonly exactCollation: string;
  /** How `regexp_replace` names the first group. */
  readonly firstGroup: string;
  /** The tables of `information_schema` that give each check with the name of its table. */
  readonly checks: string;
  /** The expression of an index, in `information_schema.statistics`. */
  readonly indexExpression: string;
}

export const MYSQL: Flavour = {
  name: 'MySQL',
  driver: 'mysql',
  oldestVersion: [8, 4],
  exactCollation: 'utf8mb4_0900_bin',
  firstGroup: '$1',
  checks: 'check_constraints natural join information_schema.table_constraints',
  indexExpression: 'expression',
};

export const MARIADB: Flavour = {
  name: 'MariaDB',
  driver: 'mariadb',
  oldestVersion: [10, 11],
  exactCollation: 'utf8mb4_nopad_bin',
  firstGroup: '\\1',
  checks: 'check_constraints',
  indexExpression: 'null',
};

/** Text that is compared by its code points. */
export function exact({ exactCollation }: Flavour, text: string): string {
  return `convert(${text} using utf8mb4) collate ${exactCollation}`;
}
