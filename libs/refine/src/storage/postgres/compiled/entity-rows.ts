import type { EntityProperty } from '@mikro-orm/core';
import { mayHaveLongNumber } from '../../../contract/json-number.js';
import type { Field, MappedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { rowOf } from '../../orm/entities.js';
import { jsonPropertiesOf } from '../../orm/json-columns.js';
import { exactReadersOf, leavesOf } from '../../orm/raw-values.js';
import { restoreDigitsFrom } from '../../orm/read-digits.js';
import type { Table } from '../../sql/operands.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import { driverTextSql } from './columns.js';
import { isComputed, isIndirect, propertiesFor } from './entity-fields.js';
import { type Hydration, hydrationOf, type Parser } from './hydration.js';

/** One row of a result. */
export type Texts = readonly (string | null)[];

export type Mapper<T> = (texts: Texts) => T;

/** What an entity's columns are selected with. */
export interface EntitySelection {
  sql: SqlWriter;
  table: Table;
  /** All that is selected of the table. */
  fields: readonly Field[];
  /** The SQL for a column of the table. */
  columnSql: (name: string) => string;
  /** Selects some text, and gives its index. */
  add: (textExpression: string) => number;
}

/**
 * Reads some fields as the ORM store does: the driver parses the columns, the ORM makes an entity of them, and the
 * values are taken from that. The statement tells the columns' types, which the mapping may not know.
 */
export function entityRowMapper(selection: EntitySelection, wanted: readonly Field[]): Mapper<Row> {
  const { sql, table, add } = selection;
  const columns = [...columnsFor(selection, wanted)];
  const indexes = columns.map(([name, value]) => add(driverTextSql(plainFieldIn(table, name), value)));
  // The `case` turns a domain into its base type, as the driver is told it. It is folded away, so the subquery runs once.
  const types = columns.map(([, value]) => `pg_typeof(case when false then ${value} end)`);
  const typesIndex = add(`(select array[${types.join(', ')}]::oid[]::text)`);
  const names = columns.map(([name]) => name);
  return mapperOf(hydrationOf(sql.platform)!, table.resource, wanted, { names, indexes, typesIndex });
}

/** It outlives the request, and so is made where it cannot hold on to the writer. */
function mapperOf(
  hydration: Hydration,
  resource: MappedResource,
  wanted: readonly Field[],
  { names, indexes, typesIndex }: { names: string[]; indexes: number[]; typesIndex: number },
): Mapper<Row> {
  const readers = exactReadersOf(hydration.em, resource);
  const jsonIndexes = jsonPropertiesOf(resource.metadata).flatMap(
    ({ fieldNames }) => indexes[names.indexOf(fieldNames[0]!)] ?? [],
  );
  const entityOf = hydration.entityMaker(resource.metadata);

  let types: string | undefined;
  let parsers: Parser[] = [];
  const parserOf = (type: string, column: number): Parser => {
    const [parse, read] = [hydration.parserOf(Number(type)), readers.get(names[column]!)];
    return read ? (text) => read(parse(text)) : parse;
  };
  return (texts) => {
    if (texts[typesIndex] !== types) parsers = (types = texts[typesIndex]!).slice(1, -1).split(',').map(parserOf);
    const row: Row = {};
    for (let column = 0; column < names.length; column++) {
      const text = texts[indexes[column]!] as string | null;
      row[names[column]!] = text === null ? null : parsers[column]!(text);
    }
    const entity = entityOf(row);
    if (jsonIndexes.some((index) => mayHaveLongNumber(texts[index] ?? '')))
      restoreDigitsFrom(resource, entity, ({ column }) => texts[indexes[names.indexOf(column?.name ?? '')]!]);
    return rowOf(resource, entity, wanted);
  };
}

/** The SQL of each value that the entity is made of, by the name that the ORM selects it under. */
function columnsFor(selection: EntitySelection, wanted: readonly Field[]): Map<string, string> {
  const { sql, table, fields, columnSql } = selection;
  const { alias, resource } = table;
  const usesOthers = wanted.some((field) => isComputed(field) || (field.mapping && isIndirect(field.mapping)));
  const valueOf = (mapping: EntityProperty, name: string): string => {
    if (mapping.formula) return sql.formula(alias, { mapping }, resource.metadata);
    const column = columnSql(name);
    return mapping.hasConvertToJSValueSQL ? mapping.customType!.convertToJSValueSQL!(column, sql.platform) : column;
  };
  return new Map(
    propertiesFor(resource, usesOthers ? fields : wanted).flatMap((mapping) =>
      mapping.fieldNames.map((name): [string, string] => [name, valueOf(mapping, name)]),
    ),
  );
}

/** The field that a column has to itself, if any. */
function plainFieldIn({ resource }: Table, name: string): Field | undefined {
  return resource.fields.flatMap(leavesOf).find(({ column }) => column?.name === name);
}
