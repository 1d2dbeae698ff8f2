import { badQuery, quoted, type RefineException } from '../contract/errors.js';

export interface Token {
  readonly kind: 'word' | 'symbol' | 'string' | 'number' | 'end';
  /** A string's text has lost its quotes. */
  readonly text: string;
  /** Starts at 1. */
  readonly position: number;
}

const SPACE = /\s*/y;
const PATTERNS = [
  ['word', /[\p{L}_$][\p{L}\p{M}\p{N}_$.-]*/uy],
  ['symbol', /==|!=|>=|<=|!~|:=|[<>~()[\],]/y],
  // Takes what clings to the digits too, so that `1.2.3` and `5and` are refused whole.
  ['number', /-?\d[\w.]*/y],
] as const;
const NUMBER = /^-?\d+(?:\.\d+)?$/;
const MEANT: Readonly<Record<string, string>> = { '=': '==', '&': 'and', '|': 'or', '!': 'not' };

export function placeIn(source: string, position: number): string {
  return `${source} at position ${position}`;
}

/** Cuts an expression into tokens, one at a time. */
export class Lexer {
  private index = 0;

  constructor(
    private readonly text: string,
    private readonly source: string,
  ) {}

  next(): Token {
    this.consume(SPACE);
    const position = this.index + 1;
    const first = this.text[this.index];
    if (first === undefined) return { kind: 'end', text: '', position };
    if (first === "'" || first === '"') return { kind: 'string', text: this.string(first), position };
    for (const [kind, pattern] of PATTERNS) {
      const text = this.consume(pattern);
      if (!text) continue;
      if (kind === 'number' && !NUMBER.test(text)) throw this.error(position, `${quoted(text)} is not a number`);
      return { kind, text, position };
    }
    const character = String.fromCodePoint(this.text.codePointAt(this.index)!);
    const hint = MEANT[character] ? `. Did you mean "${MEANT[character]}"?` : '';
    throw this.error(position, `unexpected ${quoted(character)}${hint}`);
  }

  error(position: number, problem: string): RefineException {
    return badQuery(placeIn(this.source, position), problem);
  }

  private consume(pattern: RegExp): string {
    pattern.lastIndex = this.index;
    const text = pattern.exec(this.text)?.[0] ?? '';
    this.index += text.length;
    return text;
  }

  private string(quote: string): string {
    const start = this.index + 1;
    let end = this.text.indexOf(quote, start);
    while (end >= 0 && this.text[end + 1] === quote) end = this.text.indexOf(quote, end + 2);
    if (end < 0) throw this.error(start, `this string has no closing ${quote}`);
    this.index = end + 1;
    return this.text.slice(start, end).replaceAll(quote + quote, quote);
  }
}
