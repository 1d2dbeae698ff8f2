import type { Resource } from './resource.js';
import type { Awaitable, Row } from './values.js';

/** The formats that are built in. */
export type FormatName = 'json' | 'json-ld' | 'xml' | 'csv' | 'msgpack';

/** What a format is told about the answer that it writes. */
export interface FormatContext {
  /** The resource that the records belong to. Absent on the module's own routes. */
  readonly resource?: Resource;
  /** The answer's one record, outside its envelope. */
  readonly record?: Row;
  /** The answer's list of records, outside its envelope. */
  readonly records?: readonly Row[];
  /** The length of the whole list, if it was counted. */
  readonly total?: number;
  /** The path and query that were asked for. */
  readonly url: string;
  /** The path that the resources are served under. */
  readonly base: string;
  /** The other pages of a list, with the same query. */
  readonly links: Partial<Record<'first' | 'prev' | 'next' | 'last', string>>;
}

/**
 * A way to write answers and to read bodies.
 *
 * @example
 * formats: [{ name: 'yaml', types: ['application/yaml'], encode: (body) => stringify(body) }]
 */
export interface Format {
  /** How errors name it. */
  readonly name: string;
  /** Its media types, the usual one first. */
  readonly types: readonly string[];
  /** `body` is what JSON would hold. */
  encode(body: object, context: FormatContext): string | Uint8Array;
  /** Returns what JSON would hold, and throws if the bytes are malformed. Without it, the format is for answers only. */
  decode?(bytes: Uint8Array): Awaitable<unknown>;
}
