import { badBody } from '../../../contract/errors.js';
import type { Format, FormatContext } from '../../../contract/format.js';
import type { Limits } from '../../../contract/limits.js';
import type { Resource, ResourceAction } from '../../../contract/resource.js';
import type { Awaitable } from '../../../contract/values.js';

/** A format, with what only the built-in ones need. */
export interface Codec extends Format {
  /** The optional peer without which it is not offered. */
  readonly needs?: string;
  /** Runs before `encode`, to load that peer. */
  prepare?(): Promise<void>;
  encode(body: object, context: EncodingContext): string | Uint8Array;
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

export interface BodyTarget {
  readonly route: BodyRoute;
  readonly method: string;
  /** The resource that the path has led to. */
  readonly resource: Resource | undefined;
  readonly isBatch: boolean;
  /** Whether its records may be merged into stored ones. */
  readonly merges: boolean;
}

export interface EncodingContext extends FormatContext {
  /** The names that the records of an empty list would have had. */
  expectedNames(): string[];
}

const utf8 = new TextDecoder('utf-8', { fatal: true });

export function textOf(bytes: Uint8Array): string {
  try {
    return utf8.decode(bytes);
  } catch {
    throw badBody('The body is not valid UTF-8');
  }
}
