import { badBody, pastLimit } from '../../../contract/errors.js';
import type { Format, FormatContext } from '../../../contract/format.js';
import type { Limits } from '../../../contract/limits.js';
import type { Resource, ResourceAction } from '../../../contract/resource.js';
import type { Awaitable } from '../../../contract/values.js';
import type { Pieces } from '../../../contract/pieces.js';

/** A format, with what only the built-in ones need. */
export interface Codec extends Omit<Format, 'encode'> {
  /** The optional peer without which it is not offered. */
  readonly needs?: string;
  /** Runs before `encode`, to load that peer. */
  prepare?(): Promise<void>;
  encode(body: object, context: EncodingContext): Pieces;
  decode?(bytes: Uint8Array, limits?: Limits, charset?: string): Awaitable<unknown>;
  /** Finishes a decoded body, once the path has told what it is for. */
  interpret?(body: unknown, target: BodyTarget): unknown;
}

/** What reading a body needs to know of its route. */
export interface BodyRoute {
  readonly path: string;
  readonly action?: ResourceAction;
  readonly body?: 'stream' | 'text';
}

export type MapRecords = <T>(records: readonly T[], read: (record: T, index: number) => unknown) => unknown[];

export const mapAtOnce: MapRecords = (records, read) => records.map(read);

export interface BodyTarget {
  readonly route: BodyRoute;
  readonly method: string;
  /** The resource that the path has led to. */
  readonly resource: Resource | undefined;
  readonly isBatch: boolean;
  /** Whether its records may be merged into stored ones. */
  readonly merges: boolean;
  /** `map` for a list of records. In a batch it fills the result later, so that other requests are served meanwhile. */
  readonly mapRecords: MapRecords;
}

export interface EncodingContext extends FormatContext {
  /** The names that the records of an empty list would have had. */
  expectedNames(): string[];
}

/** A value takes far more memory than its bytes in a body, so a parser counts them as it goes. */
export function checkValueCount(count: number, limits: Limits): void {
  if (count > limits.bodyValues) throw pastLimit('The body has too many values', 'bodyValues', limits);
}

const utf8 = new TextDecoder('utf-8', { fatal: true });

export function textOf(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    throw badBody('The body is not valid UTF-8');
  }
}
