import type { Table } from '../introspection/catalog.js';

/** Options that can be written out as source code. */
export type Literals = Record<string, string | number | boolean | readonly string[] | object | undefined>;

/** An entity as plain data. `serve` makes an `EntitySchema` of it, and `generate` a decorated class. */
export interface EntityModel {
  className: string;
  table: Table;
  /** The options of `@Entity`. */
  mapping: Literals;
  /** The options of `@RefineResource`. */
  resource: Literals & { name: string };
  properties: PropertyModel[];
  /** The unique keys of several properties. */
  uniques: string[][];
}

export type PropertyModel = ScalarModel | RelationModel;

interface PropertyBase {
  name: string;
  /** The options of MikroORM's decorator. */
  mapping: Literals;
  /** The options of `@RefineField`. */
  field?: Literals;
  /** What a reader of the generated class should know. */
  comment?: string;
}

export interface ScalarModel extends PropertyBase {
  kind: 'scalar';
  /** Its type in TypeScript. */
  type: string;
}

export interface RelationModel extends PropertyBase {
  kind: 'm:1' | '1:1' | '1:m' | 'm:n';
  target: EntityModel;
  pivot?: EntityModel;
}
