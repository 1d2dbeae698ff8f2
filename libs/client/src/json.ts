const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** A double keeps any number of at most 15 digits whose exponent has at most two. */
const LONG_NUMBER = /[\s:,[]-?\d(?:[\d.]{15}|[\d.]*[eE][+-]?\d{3})/;
/** Starts a string that stands in for a number while `JSON` reads or writes it. */
const MARK = `number${Math.random().toString(36).slice(2)}:`;
const MARKED = new RegExp(`"${MARK}([^"]+)"`, 'g');

/**
 * A number in JSON that a JavaScript number would change, such as 1234567890123456789. It is shown and sent with all
 * its digits. In arithmetic it is the nearest JavaScript number.
 */
export class JsonNumber extends Number {
  constructor(readonly digits: string) {
    super(digits);
    if (!/^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i.test(digits)) throw new TypeError(`${digits} is not a JSON number`);
  }

  /** Its digits. */
  override toString(): string {
    return this.digits;
  }

  /** Where there is no `JSON.rawJSON`, `JSON.stringify` gets the digits as a string. `stringifyJson` never does. */
  toJSON(): unknown {
    return (JSON as { rawJSON?: (text: string) => unknown }).rawJSON?.(this.digits) ?? this.digits;
  }

  /** React renders an iterable, and throws on any other object. */
  *[Symbol.iterator](): Generator<string> {
    yield this.digits;
  }
}

/** `JSON.parse`, with a `JsonNumber` for each number that it would change. */
export function parseJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!LONG_NUMBER.test(` ${text}`)) return value;
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token[0] === '"' || significandOf(token) === significandOf(String(Number(token))) ? token : `"${MARK}${token}"`,
  );
  return JSON.parse(marked, (_key, inner: unknown) =>
    typeof inner === 'string' && inner.startsWith(MARK) ? new JsonNumber(inner.slice(MARK.length)) : inner,
  );
}

/** `JSON.stringify`, which writes a `JsonNumber` or a `bigint` as a number with all its digits. */
export function stringifyJson(value: unknown, indent?: number): string {
  function mark(this: Record<string, unknown>, key: string, inner: unknown): unknown {
    const given = this[key];
    return given instanceof JsonNumber || typeof inner === 'bigint' ? MARK + String(given) : inner;
  }
  return JSON.stringify(value, mark, indent)?.replace(MARKED, '$1');
}

function significandOf(number: string): string {
  return /[1-9](?:\d*[1-9])?|Infinity/.exec(number.replace(/[eE].*|\./g, ''))?.[0] ?? '';
}
