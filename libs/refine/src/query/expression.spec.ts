import { describe, expect, it } from 'vitest';
import { DEFAULT_LIMITS } from '../contract/limits.js';
import { parseExpression } from './expression.js';

const parse = (text: string) => parseExpression(text, 'where', DEFAULT_LIMITS);

describe('parseExpression', () => {
  it('binds not tightest, then and, then or', () => {
    expect(parse('a == 1 or not b == 2 AND c == 3')).toMatchObject({
      kind: 'or',
      filters: [{ field: 'a' }, { kind: 'and', filters: [{ kind: 'not', filter: { field: 'b' } }, { field: 'c' }] }],
    });
    expect(parse('(a == 1 or b == 2) and c == 3')).toMatchObject({ kind: 'and', filters: [{ kind: 'or' }, {}] });
  });

  it.each([
    ['author.name == "Ada"', 'eq', 'Ada'],
    ["n ne 'it''s'", 'ne', "it's"],
    ['n>-1.5', 'gt', -1.5],
    ['n ge 0', 'gte', 0],
    ["n lt ''", 'lt', ''],
    ['n <= 007', 'lte', 7],
    ["n ~ '\\d'", 'match', '\\d'],
    ["n nomatch 'x'", 'nmatch', 'x'],
    ["größe := 'É'", 'ieq', 'É'],
    ['n == false', 'eq', false],
    ['n == null', 'null', true],
    ['n != null', 'nnull', true],
    ['in in [1, 2.5]', 'in', [1, 2.5]],
    ['n in []', 'in', []],
    ['n == 9007199254740993', 'eq', 9007199254740993n],
    ['n == 12345678901234567.89', 'eq', new String('12345678901234567.89')],
  ])('reads %s', (text, operator, value) => {
    expect(parse(text)).toMatchObject({ operator, value, literal: 'strict', source: 'where at position 1' });
  });

  it('filters nothing when empty', () => {
    expect(parse('  ')).toEqual({ kind: 'and', filters: [] });
  });

  it.each([
    ['a = 1', 'position 3: unexpected "=". Did you mean "=="?'],
    ["a == 'x", 'position 6: this string has no closing'],
    ['a == 1.2.3', 'position 6: "1.2.3" is not a number'],
    ['a == b', 'position 6: expected a string in quotes'],
    ['(a == 1', 'position 8: expected ")" to close the "(" at position 1, found the end'],
    ['a == 1 b == 2', 'position 8: expected "and", "or" or the end'],
    ['a == 1 and', "position 11: expected a field's name"],
    ['a > null', 'position 5: expected a number or a string'],
    ['a ~ 5', 'position 5: expected a string'],
    ["a in [1, 'x']", 'position 10: expected a value of the same type'],
    ['a in [1,]', 'position 9'],
    ['a', 'position 2: expected a comparison'],
  ])('points at the fault in %s', (text, message) => {
    expect(() => parse(text)).toThrow(`where at ${message}`);
  });

  it('needs no stack for long input', () => {
    expect(() => parse('('.repeat(100_000))).toThrow('limits.filterDepth');
    expect(parse(`${'not '.repeat(100_001)}a == 1`)).toMatchObject({ kind: 'not', filter: { field: 'a' } });
  });
});
