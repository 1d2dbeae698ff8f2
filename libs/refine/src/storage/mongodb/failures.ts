import type { Field, Resource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import { storedField } from '../../resource/keys.js';
import type { Failure } from '../database.js';
import { storedNamesOf } from './operands.js';

/** MikroORM copies these to the error that it throws instead. */
interface MongoError extends Error {
  code?: unknown;
  errorLabelSet?: Set<string>;
  keyValue?: Record<string, unknown>;
}

const TIME_LIMIT = 50;
const WRITE_CONFLICT = 112;
const FAILED_VALIDATOR = 121;
const DUPLICATE_KEY = 11000;
const UNKNOWN_TIME_ZONE = 40485;
/** A lock's timeout, a conflict, a snapshot that is not ready, and a transaction that the server has ended. */
const CONFLICTS = new Set<unknown>([24, WRITE_CONFLICT, 246, 251]);
/** A server that cannot be reached, shuts down, steps down, or has no majority. */
const OUTAGES = new Set<unknown>([6, 7, 64, 89, 91, 189, 9001, 10107, 11600, 11602, 13435, 13436]);
const BAD_PATTERNS = new Set<unknown>([51091, 51111, 51156]);
/** A document, a command or a transaction that is too large, or nested too deeply. */
const TOO_LARGE = new Set<unknown>([15, 232, 257, 388, 10334, 17419, 17420]);

/** A write that links to a document which is not there. */
export class MissingTarget extends ConstraintViolation {
  constructor(
    readonly collection: string,
    readonly field: string,
    key: string,
  ) {
    super('reference', [], key);
  }
}

export function isTimeout(error: unknown): boolean {
  return (error as MongoError | undefined)?.code === TIME_LIMIT;
}

/** A document may have 16 MB. The driver's buffer overflows before the server can say so. */
export function isOversized(error: unknown): boolean {
  const { code, message = '' } = (error ?? {}) as Partial<MongoError>;
  return TOO_LARGE.has(code) || code === 'ERR_OUT_OF_RANGE' || message.includes('larger than the maximum size');
}

/** Whether another transaction was in the way, so that this one may succeed when it is started again. */
export function isTransient(error: unknown): boolean {
  const { code, errorLabelSet } = (error ?? {}) as MongoError;
  return CONFLICTS.has(code) && errorLabelSet?.has('TransientTransactionError') === true;
}

/** A conflict that starting again does not solve. */
export function changedMeanwhile(cause?: unknown): Error {
  const error = new Error('Another transaction has changed the same documents', { cause });
  return Object.assign(error, { code: WRITE_CONFLICT, errorLabelSet: new Set() });
}

export function violationIn(error: MongoError, resource?: Resource): ConstraintViolation | undefined {
  const collection = resource?.metadata?.collection;
  if (error instanceof MissingTarget && error.collection === collection)
    return new ConstraintViolation('reference', fieldsAt(resource!, [error.field]), error.values);
  const { code, message, keyValue, errorLabelSet } = error;
  if (code === FAILED_VALIDATOR && errorLabelSet) return new ConstraintViolation('check');
  if (code !== DUPLICATE_KEY) return undefined;
  const [, violated, key = ''] =
    /collection: [^.]+\.(\S+) index: .*?dup key: \{ (.*?) \}\nQuery: /s.exec(message) ?? [];
  if (!resource || violated !== collection) return new ConstraintViolation('unique');
  // The error of a batch has the key only as text.
  const entries = keyValue
    ? Object.entries(keyValue)
    : [...key.matchAll(/([^\s:]+): (?:"(.*?)"|ObjectId\('(\w+)'\)|([^,]*))(?:, |$)/gs)].map(
        ([, name, ...forms]) => [name!, forms.find((form) => form !== undefined)] as const,
      );
  const names = entries.map(([name]) => name);
  const values = entries.map(([, value]) => (value instanceof Date ? value.toISOString() : String(value)));
  return new ConstraintViolation('unique', fieldsAt(resource, names), values.join(', '));
}

function fieldsAt({ fields, relations }: Resource, paths: readonly string[]): Field[] {
  const stored = [...fields, ...relations].flatMap((member) => storedField(member) ?? []);
  return [
    ...new Set(
      paths.flatMap((path) => stored.findLast((field) => storedNamesOf(field).includes(path.split('.')[0]!)) ?? []),
    ),
  ];
}

export function failureIn(error: MongoError): Failure | undefined {
  const { code, errorLabelSet } = error;
  if (!errorLabelSet) return undefined;
  if (CONFLICTS.has(code)) return 'conflict';
  if (isTimeout(error)) return 'timeout';
  if (OUTAGES.has(code) || isUnreachable(error)) return 'outage';
  if (BAD_PATTERNS.has(code) || error.message.startsWith('Regular expression')) return 'pattern';
  if (code === UNKNOWN_TIME_ZONE) return 'value';
  return TOO_LARGE.has(code) ? 'complexity' : undefined;
}

/** The driver's own errors have no code, and lose their name when MikroORM rethrows them. */
function isUnreachable(error: MongoError): boolean {
  const labels = ['TransientTransactionError', 'UnknownTransactionCommitResult', 'ResetPool', 'PoolRequstedRetry'];
  return (
    'reason' in error ||
    'beforeHandshake' in error ||
    'address' in error ||
    labels.some((label) => error.errorLabelSet!.has(label))
  );
}
