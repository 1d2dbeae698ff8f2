import type { Platform } from '@mikro-orm/core';
import type { FieldType } from '#wire';
import type { Comparison, Condition, Operand, Test } from '../../contract/query.js';
import type { Field, Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import { and, compare, not, oneOf, or } from '../../query/conditions.js';
import { isDocumentColumn } from '../../resource/plain-field.js';
import { keysOf } from '../memory/values.js';
import { isIndexed } from './indexes.js';

const INDEXED_TESTS = new Set<Test>(['eq', 'in', 'lt', 'lte', 'gt', 'gte', 'between']);

/** Restates the parts of a query on a document's fields as parts of a query on the table. */
export class Translator {
  readonly #data: Field;
  readonly #typed = new Map<string, Field>();

  constructor(
    private readonly table: Resource,
    private readonly platform: Platform,
  ) {
    this.#data = this.column('data');
  }

  column(property: string): Field {
    return this.table.byProperty.get(property) as Field;
  }

  condition(condition: Condition): Condition {
    switch (condition.kind) {
      case 'and':
      case 'or':
        return (condition.kind === 'and' ? and : or)(...condition.conditions.map((member) => this.condition(member)));
      case 'not':
        return not(this.condition(condition.condition));
      case 'related':
        throw new Error('A document has no relations');
      case 'comparison':
        return this.#withIndex(condition, this.#comparison(condition));
    }
  }

  /** JSON's own order suits every type but `bigint`, which is kept as digits. Moments are kept in UTC, and all as long. */
  operand<T extends Operand>(operand: T): T {
    if (this.#isColumn(operand) || operand.field.type === 'bigint') return this.typed(operand);
    return { ...operand, field: this.#data, within: undefined, path: keysOf(operand) };
  }

  /** As a field of an embeddable that is kept as JSON, which a database can add up or cut to a month. */
  typed<T extends Operand>(operand: T): T {
    const { field } = operand;
    if (this.#isColumn(operand)) return { ...operand, field: this.column(field.property) };
    const path = keysOf(operand);
    const typed = remember(this.#typed, path.join('.'), () => ({
      ...field,
      nullable: true,
      column: { name: this.#data.column!.name, type: this.#columnTypeOf(field.type), path },
    }));
    return { ...operand, field: typed, within: [this.#data, ...(operand.within ?? [])] };
  }

  #comparison(comparison: Comparison): Condition {
    const { field, test, value } = comparison;
    const operand = this.operand(comparison);
    if (field.type !== 'timestamp' || test === 'null' || this.#isColumn(comparison)) return operand;
    // Texts of different lengths do not compare as moments, and no stored moment has more than milliseconds.
    const moments = [value].flat() as string[];
    const cut = (moment: string): string => `${moment.slice(0, 23)}Z`;
    const isWhole = (moment: string): boolean => moment === cut(moment);
    const [first, second] = moments as [string, string];
    if (test === 'eq' || test === 'in') return oneOf(operand, moments.filter(isWhole));
    if (test === 'between') {
      const low = isWhole(first) ? first : new Date(Date.parse(cut(first)) + 1).toISOString();
      return compare(operand, test, [low, cut(second)]);
    }
    return compare(operand, isWhole(first) ? test : test === 'lt' || test === 'lte' ? 'lte' : 'gt', cut(first));
  }

  /** An index holds one value of each document, so it cannot serve the elements of an array. */
  #withIndex({ field, within = [] }: Comparison, translated: Condition): Condition {
    if (translated.kind !== 'comparison' || translated.field !== this.#data) return translated;
    const isSingle = field.type !== 'json' && ![field, ...within].some(({ array }) => array);
    return isSingle && INDEXED_TESTS.has(translated.test) && isIndexed(this.table.metadata!, translated.path!)
      ? { ...translated, indexed: true }
      : translated;
  }

  #isColumn({ field, within }: Operand): boolean {
    return !within && isDocumentColumn(field.property);
  }

  #columnTypeOf(type: FieldType): string {
    const { platform } = this;
    if (type === 'integer' || type === 'bigint') return platform.getBigIntTypeDeclarationSQL({});
    if (type === 'float') return platform.getDoubleDeclarationSQL();
    if (type === 'date') return platform.getDateTypeDeclarationSQL();
    return type === 'timestamp' ? this.column('createdAt').column!.type : platform.getTextTypeDeclarationSQL({});
  }
}
