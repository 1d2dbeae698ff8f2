import { pastLimit, quoted, type RefineException } from '../contract/errors.js';
import type { Limits } from '../contract/limits.js';
import type { FieldTest, FilterInput } from '../contract/query-input.js';
import { Lexer, placeIn, type Token } from './expression-lexer.js';

// prettier-ignore
const COMPARISONS: ReadonlyMap<string, string> = new Map(Object.entries({
  '==': 'eq', '!=': 'ne', '>': 'gt', '>=': 'gte', '<': 'lt', '<=': 'lte', '~': 'match', '!~': 'nmatch', ':=': 'ieq',
  eq: 'eq', ne: 'ne', gt: 'gt', ge: 'gte', lt: 'lt', le: 'lte', match: 'match', nomatch: 'nmatch', ieq: 'ieq', in: 'in',
}));
const TAKES_TEXT = new Set(['match', 'nmatch', 'ieq']);
const RESERVED = new Set(['and', 'or', 'not', 'null', 'true', 'false']);

/** Reads `views > 30 and not (title ~ '^a' or tags.name in ['x'])`. An empty text filters nothing. */
export function parseExpression(text: string, source: string, limits: Limits): FilterInput {
  return new Parser(text, source, limits).whole();
}

/** A numeric literal with every digit: a `bigint`, or a boxed string for a decimal, where a double would lose some. */
function exactNumber(digits: string): number | bigint | object {
  const value = Number(digits);
  if (!digits.includes('.')) return Number.isSafeInteger(value) ? value : BigInt(digits);
  return digits.length <= 16 || String(value) === digits ? value : new String(digits);
}

class Parser {
  private readonly lexer: Lexer;
  private token: Token;
  private depth = 0;

  constructor(
    text: string,
    private readonly source: string,
    private readonly limits: Limits,
  ) {
    this.lexer = new Lexer(text, source);
    this.token = this.lexer.next();
  }

  whole(): FilterInput {
    if (this.at('end')) return { kind: 'and', filters: [] };
    const filter = this.disjunction();
    if (!this.at('end')) throw this.expected('"and", "or" or the end');
    return filter;
  }

  private disjunction(): FilterInput {
    return this.series('or', () => this.series('and', () => this.negation()));
  }

  private series(kind: 'and' | 'or', operand: () => FilterInput): FilterInput {
    const filters = [operand()];
    while (this.accept(kind)) filters.push(operand());
    return filters.length === 1 ? filters[0]! : { kind, filters };
  }

  private negation(): FilterInput {
    let negated = false;
    while (this.accept('not')) negated = !negated;
    const filter = this.keyword() === '(' ? this.group() : this.comparison();
    return negated ? { kind: 'not', filter } : filter;
  }

  private group(): FilterInput {
    const { position } = this.advance();
    if (++this.depth > this.limits.filterDepth) {
      throw pastLimit(`${placeIn(this.source, position)}: groups inside groups`, 'filterDepth', this.limits);
    }
    const filter = this.disjunction();
    if (!this.accept(')')) throw this.expected(`")" to close the "(" at position ${position}`);
    this.depth--;
    return filter;
  }

  private comparison(): FieldTest {
    if (!this.at('word') || RESERVED.has(this.keyword())) throw this.expected("a field's name");
    const { text: field, position } = this.advance();
    const operator = COMPARISONS.get(this.keyword());
    if (!operator) throw this.expected('a comparison (==, !=, >, >=, <, <=, ~, !~, := or in)');
    this.advance();
    const test = { kind: 'test', field, literal: 'strict', source: placeIn(this.source, position) } as const;
    if (operator === 'in') return { ...test, operator, value: this.list() };
    const equality = operator === 'eq' || operator === 'ne';
    if (equality && this.accept('null'))
      return { ...test, operator: operator === 'eq' ? 'null' : 'nnull', value: true };
    if (this.token.kind !== 'string') {
      if (TAKES_TEXT.has(operator)) throw this.expected('a string in quotes');
      if (!equality && this.token.kind !== 'number') throw this.expected('a number or a string in quotes');
    }
    return { ...test, operator, value: this.literal() };
  }

  private list(): unknown[] {
    if (!this.accept('[')) throw this.expected('"[" to open a list');
    const values: unknown[] = [];
    if (this.accept(']')) return values;
    const { kind } = this.token;
    do {
      if (this.token.kind !== kind) throw this.expected('a value of the same type as the first in the list');
      values.push(this.literal());
    } while (this.accept(','));
    if (!this.accept(']')) throw this.expected('"," or "]"');
    return values;
  }

  private literal(): unknown {
    if (this.token.kind === 'string') return this.advance().text;
    if (this.token.kind === 'number') return exactNumber(this.advance().text);
    if (this.accept('true')) return true;
    if (this.accept('false')) return false;
    throw this.expected('a string in quotes, a number, true or false');
  }

  /** The current symbol, or word in lower case. */
  private keyword(): string {
    const { kind, text } = this.token;
    return kind === 'word' || kind === 'symbol' ? text.toLowerCase() : '';
  }

  private at(kind: Token['kind']): boolean {
    return this.token.kind === kind;
  }

  private accept(keyword: string): boolean {
    if (this.keyword() !== keyword) return false;
    this.advance();
    return true;
  }

  private advance(): Token {
    const { token } = this;
    this.token = this.lexer.next();
    return token;
  }

  private expected(what: string): RefineException {
    const found = this.at('end') ? 'the end' : quoted(this.token.text);
    return this.lexer.error(this.token.position, `expected ${what}, found ${found}`);
  }
}
