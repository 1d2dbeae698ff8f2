import type { SchemaObject } from '@nestjs/swagger';
import { Dice } from '../../../core/access/non-interference/dice.js';

export type Schema = SchemaObject & { $ref?: string };

/** fast-check keeps every draw for shrinking, which is too slow for a million of them. */
export function seededDice(seed: number): Dice {
  let state = seed;
  const draw = (_kind: unknown, { min, max }: { min: number; max: number }) => {
    state = (state * 48_271) % 2_147_483_647;
    return min + Math.floor((state / 2_147_483_647) * (max - min + 1));
  };
  return new Dice(draw as never);
}

// prettier-ignore
const BAD_TEXTS = [
  '', ' ', '\0', 'a\0b', '\ud800', '\udfff\ud800', '\ufeff', '\r\n', '😀', 'İß', "'", '"', '\\', '%', '_', '?', '??', '$1', ':name', ';--',
  ',', 'a,b,', '~', '1~2', '.', '..', '[', '[]', '{', '{}', '{a,b}', '(', '(?<x>a)\\k<x>', '[z-a]', 'a{99999}', '*', '<a>&', '=1+1',
  '__proto__', 'constructor', 'toString', 'length', 'null', 'undefined', 'true', 'NaN', 'Infinity', '$ne', '$where',
  '0', '-1', '-0', '1.5', '1e3', '1e400', '1e-400', '0x10', '32768', '2147483648', '9007199254740993', '9223372036854775808', '9'.repeat(400),
  '0000-00-00', '0000-01-01', '0001-01-01T00:00:00+14:00', '2026-02-30', '9999-12-31', '9999-12-31T23:59:59-12:00', '+275760-09-13T00:00:00Z',
  '2026-03-01T24:00:00', '2026-03-01T12:00:60Z', '2026-03-01T12:00:00+99:99', '24:00:00', '25:61', 'Mars/Olympus',
  'x'.repeat(41), 'é'.repeat(300), 'x'.repeat(3_000),
];

const deep = (levels: number): unknown => (levels === 0 ? 1 : { a: deep(levels - 1) });

// prettier-ignore
const BAD_VALUES = [
  null, true, false, 0, -1, 1.5, 1e21, 1e308, 5e-324, 2 ** 31, -(2 ** 53), [], [[]], [null], [1, 1], ['\0'], [{}], {}, { '': 1 }, { '\0': '\ud800' },
  { id: null }, { id: {} }, { id: [1] }, { id: 999 }, { $ne: null }, { $ref: 'none.id' }, { $ref: 1 }, { toString: 1, valueOf: 1 }, { constructor: { prototype: 1 } },
  { constructor: null }, { length: 1e9 }, { toJSON: 1 }, { 'a.b': 1, $set: 1 }, JSON.parse('{"__proto__":{"polluted":1}}'), deep(40), deep(70),
];

const FORMATS = {
  'date-time': '2026-03-01T12:00:00Z',
  date: '2026-03-01',
  time: '12:30:00',
  uuid: '3b241101-e2bb-4255-8caf-4136c566a962',
  email: 'b@example.com',
  byte: 'AAEC',
};

/** Makes values that are nearly right, so that they get past the first check and are wrong for a later one. */
export class Values {
  constructor(
    readonly dice: Dice,
    private readonly schemas: Record<string, Schema>,
  ) {}

  badText(): string {
    return this.dice.pick(BAD_TEXTS);
  }

  bad(): unknown {
    return this.dice.chance(55) ? this.badText() : this.dice.pick(BAD_VALUES);
  }

  /** A value that the schema allows, as far as is easy. */
  valid(schema: Schema = {}, depth = 0): unknown {
    const { dice } = this;
    if (schema.$ref) return this.valid(this.schemas[schema.$ref.split('/').at(-1)!], depth);
    const choices = (schema.anyOf ?? schema.oneOf) as Schema[] | undefined;
    if (choices) return this.valid(dice.pick(choices), depth);
    if (schema.allOf) return Object.assign({}, ...schema.allOf.map((part) => this.valid(part as Schema, depth)));
    if (schema.enum) return dice.pick(schema.enum);
    switch (schema.type) {
      case 'integer':
      case 'number':
        return dice.between(1, 3);
      case 'boolean':
        return dice.chance(50);
      case 'string':
        return FORMATS[schema.format!] ?? String(dice.between(1, dice.pick([3, 999])));
      case 'array':
        return depth > 4 ? [] : dice.several(1, 2, () => this.valid(schema.items as Schema, depth + 1));
      default:
        return this.#object(schema, depth);
    }
  }

  /** The same value with one part replaced, added or left out. */
  spoiled(value: unknown): unknown {
    const { dice } = this;
    if (typeof value !== 'object' || value === null || dice.chance(6)) return this.bad();
    const entries = Object.entries(value);
    const index = dice.between(0, entries.length - 1);
    if (entries.length === 0 || dice.chance(6)) entries.push([this.badText(), this.bad()]);
    else if (dice.chance(7)) entries.splice(index, 1);
    else entries[index]![1] = this.spoiled(entries[index]![1]);
    return Array.isArray(value) ? entries.map(([, item]) => item) : Object.fromEntries(entries);
  }

  #object({ properties, required }: Schema, depth: number): object {
    if (!properties) return { name: String(this.dice.between(1, 999)) };
    const all = Object.entries(properties);
    const some = all.filter(
      ([name]) => required?.includes(name) || (depth < 4 && this.dice.between(1, all.length + 1) <= 2),
    );
    return Object.fromEntries(some.map(([name, inner]) => [name, this.valid(inner as Schema, depth + 1)]));
  }
}

export function textOf(value: unknown): string {
  return typeof value === 'string'
    ? value
    : Array.isArray(value)
      ? value.map(textOf).join()
      : (JSON.stringify(value) ?? '');
}
