import type { Platform } from '@mikro-orm/core';
import { badQuery } from '../../contract/errors.js';
import { JsonNumber, parseJson, stringifyJson } from '../../contract/json-number.js';
import type { Position, ReachedOperand, SortTerm } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { isFractionalTime } from '../../resource/column-types.js';
import { convert, Invalid } from '../../resource/convert.js';
import { customOrderOf } from '../custom-order.js';
import type { Document } from './driver.js';
import { isBsonNumber } from './numbers.js';
import { isJson, keysOf } from './operands.js';
import type { Pipelines } from './pipelines.js';
import { comparable, fromStored, isKeptAsDigits, literalOf, reservedKeyIn } from './values.js';

/** The order of JSON's types, as on PostgreSQL. Any other type is a number. */
const JSON_RANKS = { string: 0, bool: 2, array: 3, object: 4, null: 5 };

/** Starts a position that is a Long or a Decimal128. No JSON starts so. */
const EXACT = '=';

interface Key {
  term: SortTerm;
  path: string;
  /** Whether the path is a stored field, which an index can sort. Otherwise it leads to what `ranked` gives. */
  plain: boolean;
}

/** Whether MongoDB's own order of a stored field is the right one. It puts null first, and digits in the order of text. */
export function isPlainSort({ field, via, within = [], path }: SortTerm, platform: Platform): boolean {
  const mayBeNull =
    via.length > 0 ||
    field.indirect !== undefined ||
    path !== undefined ||
    [field, ...within].some(({ nullable }) => nullable);
  return !mayBeNull && !isJson(field) && !isKeptAsDigits(field, platform) && !isFractionalTime(field);
}

/** A value in a wrapper that sorts the values of a custom order first, null last, and an array as a whole. */
export function ranked(operand: ReachedOperand, value: unknown): Document {
  return { $let: { vars: { value }, in: { rank: rankOf(operand), value: '$$value' } } };
}

function rankOf(operand: ReachedOperand): unknown {
  const { field } = operand;
  const order = customOrderOf(operand) ?? [];
  const holdsDigits = field.type === 'bigint' || field.type === 'decimal';
  const ranks = [
    ...order.map((value, index) => ({
      equal: ['$$value', holdsDigits ? { $toDecimal: value } : { $literal: value }],
      rank: index - order.length,
    })),
    ...Object.entries(isJson(field) ? JSON_RANKS : { null: 2 }).map(([type, rank]) => ({
      equal: [{ $type: '$$value' }, type],
      rank,
    })),
  ];
  // oxlint-disable-next-line unicorn/no-thenable -- `then` is MongoDB's own keyword
  return { $switch: { branches: ranks.map(({ equal, rank }) => ({ case: { $eq: equal }, then: rank })), default: 1 } };
}

/** A sort as stages of a pipeline, with the positions that cursors hold. */
export class Ordering {
  private constructor(
    private readonly keys: readonly Key[],
    private readonly preparation: readonly Document[],
    private readonly platform: Platform,
  ) {}

  static async of(pipelines: Pipelines, sort: readonly SortTerm[]): Promise<Ordering> {
    const { platform } = pipelines;
    const keys: Key[] = [];
    const stages: Document[] = [];
    for (const term of sort) {
      const plain = isPlainSort(term, platform) && !customOrderOf(term);
      const path = plain ? keysOf(term).join('.') : pipelines.name();
      keys.push({ term, path, plain });
      if (plain) continue;
      const value = comparable(term.field, await pipelines.reached(term, stages), platform);
      stages.push({ $set: { [path]: ranked(term, value) } });
    }
    return new Ordering(keys, stages, platform);
  }

  get isPlain(): boolean {
    return this.keys.every(({ plain }) => plain);
  }

  /** Sorts, and with `after` keeps only what follows that position. */
  stages(after?: Position): Document[] {
    if (this.keys.length === 0) return [];
    const order: Document = {};
    for (const { path, term } of this.keys) order[path] ??= term.descending ? -1 : 1;
    return [...this.preparation, ...(after ? [{ $match: this.#following(after) }] : []), { $sort: order }];
  }

  positionOf(document: Document): Position {
    return this.keys.map(({ term, path, plain }) => {
      const stored = (plain ? path : `${path}.value`)
        .split('.')
        .reduce<unknown>((holder, key) => (holder as Document | null | undefined)?.[key], document);
      // To MongoDB, a Long or a Decimal128 differs from the double that prints the same.
      if (isBsonNumber(stored) && takesBsonNumber(term.field, this.platform)) return EXACT + String(stored);
      const value = fromStored(term.field, stored, this.platform);
      return value === null ? null : stringifyJson(value);
    });
  }

  #following(position: Position): Document {
    const terms = this.keys.map(({ term, path, plain }, index) => {
      const mark = this.#markOf(term.field, position[index] ?? null);
      return {
        beyond: term.descending ? '$lt' : '$gt',
        pair: plain ? [{ $ifNull: [`$${path}`, null] }, mark] : [`$${path}`, ranked(term, mark)],
        mark,
      };
    });
    const follows = terms.reduceRight<unknown>(
      (later, { beyond, pair }) => ({ $or: [{ [beyond]: pair }, { $and: [{ $eq: pair }, later] }] }),
      false,
    );
    const [{ path, plain }, { beyond, mark }] = [this.keys[0]!, terms[0]!];
    // The first bound is said again by itself, so that an index can start there.
    const start = plain && mark !== null ? [{ $expr: { [`${beyond}e`]: [`$${path}`, mark] } }] : [];
    return { $and: [...start, { $expr: follows }] };
  }

  /** Anybody can make a cursor, so its values are checked like a filter's. */
  #markOf(field: Field, text: string | null): unknown {
    if (text === null) return null;
    const value = parsed(text);
    if (value instanceof JsonNumber && takesBsonNumber(field, this.platform))
      return literalOf(field, value, this.platform);
    // A stored value may be one that its enum has since lost.
    const fits = field.type === 'enum' ? typeof value !== 'object' : !(convert(field, value) instanceof Invalid);
    if (value === undefined || !fits || reservedKeyIn(value) !== undefined)
      throw badQuery('cursor', 'it was altered. Start again with an empty cursor');
    return literalOf(field, value, this.platform);
  }
}

function takesBsonNumber(field: Field, platform: Platform): boolean {
  return isJson(field) || (field.type === 'float' && !isKeptAsDigits(field, platform));
}

function parsed(text: string): unknown {
  try {
    return text.startsWith(EXACT) ? new JsonNumber(text.slice(EXACT.length)) : parseJson(text);
  } catch {
    return undefined;
  }
}
