import { COLUMN_TYPES, type ColumnType, PREAMBLE } from './column-types.js';

export interface Table {
  name: string;
  rows: number;
  /** A table with a row that refers to each of this one's. */
  child: string;
  linkable: boolean;
  sql: string;
}

/** Mulberry32. */
function randomOf(seed: number) {
  return (below: number) => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) % below;
  };
}

const MOST_ROWS = 4;
const LABELS = 'create table label (id int primary key); insert into label values (0), (1), (2), (3), (9);';

/** A table for each type of key, some with a second key column, among which every type of column is dealt out. */
export function randomSchema(seed: number): { tables: Table[]; sql: string } {
  const random = randomOf(seed);
  const shuffled = <T>(items: readonly T[]) => {
    const rest = [...items];
    return items.map(() => rest.splice(random(rest.length), 1)[0]!);
  };
  const keyTypes = shuffled(COLUMN_TYPES.filter(({ key }) => key));
  const dealt = shuffled(COLUMN_TYPES);

  const tables = keyTypes.map((first, index): Table => {
    const name = `t${index}`;
    const keys = random(3) === 0 ? [first, keyTypes[random(keyTypes.length)]!] : [first];
    const columns = dealt.filter((_type, place) => place % keyTypes.length === index);
    const rows = Math.min(MOST_ROWS, first.values.length);
    const cellsOf = ({ values }: ColumnType, nullable = false) => {
      const choices = shuffled(nullable ? [...values, 'null'] : values);
      return Array.from({ length: rows }, (_, row) => choices[row % choices.length]!);
    };
    const keyCells = keys.map((type) => cellsOf(type));
    const cells = [...keyCells, ...columns.map((type) => cellsOf(type, true))];
    const linkCells = keyCells.map((literals, part) =>
      literals.map((literal) => keys[part]!.respell?.(literal) ?? literal),
    );
    const tuples = (of: string[][]) =>
      of[0]!.map((_cell, row) => `(${row}, ${of.map((column) => column[row]).join(', ')})`).join(', ');
    const named = (prefix: string) => keys.map((_type, part) => `${prefix}${part}`).join(', ');
    const defaultOf = (type: ColumnType) =>
      type.default && keys.length === 1 && random(2) ? ` default ${type.default}` : '';

    const sql = `
      create table ${name} (mark int not null, ${[
        ...keys.map((type, part) => `k${part} ${type.sql} not null${defaultOf(type)}`),
        ...columns.map((type, place) => `c${place} ${type.sql} null`),
      ].join(', ')}, primary key (${named('k')}));
      insert into ${name} values ${tuples(cells)};`;
    const childSql = `
      create table ${name}c (id int primary key, ${keys.map((type, part) => `p${part} ${type.sql}`).join(', ')},
        foreign key (${named('p')}) references ${name} (${named('k')}));
      insert into ${name}c values ${tuples(linkCells)};`;
    const linkSql = `
      create table ${name}l (${keys.map((type, part) => `p${part} ${type.sql} not null`).join(', ')}, label_id int not null,
        primary key (${named('p')}, label_id), foreign key (label_id) references label (id),
        foreign key (${named('p')}) references ${name} (${named('k')}));
      insert into ${name}l (label_id, ${named('p')}) values ${tuples(linkCells)};`;
    return {
      name,
      rows,
      sql: sql + childSql + linkSql,
      child: `${name}c`,
      linkable: !keys.some(({ unlinkable }) => unlinkable),
    };
  });
  return { tables, sql: PREAMBLE + LABELS + tables.map(({ sql }) => sql).join('') };
}
