import type { BaseKey } from '@refinedev/core';
import { type Api, ApiError } from './api.js';
import { type Conflict, ConflictError } from './conflicts.js';
import { parseJson, stringifyJson } from './json.js';
import { MergeContext } from './merge-context.js';
import { patchOf } from './merge.js';
import { describeFields, listsFields } from './messages.js';
import type { ResourceMetadata } from './metadata.js';
import { membersOf, type Values } from './values.js';
import { Versions } from './versions.js';

/** A record whose tag differs at each read can meet no `If-Match`, so the attempt after these goes without. */
const GUARDED_ATTEMPTS = 3;

/** The originals of the updates whose answers were lost. */
const unanswered = new WeakSet<Values>();

/** An update by somebody who was shown `original`. */
export interface Edit<T> {
  resource: ResourceMetadata;
  id: BaseKey;
  values: Values;
  original: Values;
  headers?: Record<string, string>;
  send: (body: Values, headers?: Record<string, string>) => Promise<T>;
}

/** Sends only what differs from the original, so it undoes nothing that the editor did not touch. */
export function sendOwnChanges<T>({ resource, values, original, send }: Edit<T>): Promise<T> {
  const merge = new MergeContext({ isBlind: true });
  const body = patchOf(merge, membersOf(resource), { mine: asJson(values), original, theirs: original });
  return send(body ?? {}).catch((error: unknown) => Promise.reject(withGivenPaths(error, merge, resource)));
}

/** The same, but it first looks at the stored record, and throws a `ConflictError` if somebody else changed the same thing. */
export async function mergeOwnChanges<T>(api: Api, edit: Edit<T>, resolved?: readonly Conflict[]): Promise<T> {
  const { resource, id, original, send } = edit;
  const { versionField } = resource;
  const mine = asJson(edit.values);
  const touched = Object.fromEntries(Object.entries(original).filter(([name]) => name in mine));
  const versions = new Versions(api, resource, edit.headers);
  for (let attempt = 1; ; attempt++) {
    const { record: theirs, precondition } = await versions.current(id, touched);
    const merge = new MergeContext({ resolved, isRepeat: unanswered.has(original) });
    const body = patchOf(merge, membersOf(resource), { mine, original, theirs }) ?? {};
    if (merge.conflicts.some(({ keep }) => !keep)) throw new ConflictError(merge.conflicts);
    const isGuarded = attempt <= GUARDED_ATTEMPTS;
    if (versionField && !(isGuarded && precondition)) body[versionField] = theirs[versionField];
    try {
      return await send(body, isGuarded ? precondition : undefined);
    } catch (error) {
      const { code } = error as Partial<ApiError>;
      if (code === 'unknown_result') unanswered.add(original);
      const isStale = code === 'precondition_failed' || code === 'stale_version';
      if (!isStale || !isGuarded) throw withGivenPaths(error, merge, resource);
    }
  }
}

/** A form holds dates and the like, which are compared as they would be sent. */
function asJson(values: Values): Values {
  return parseJson(stringifyJson(values)) as Values;
}

/** A form shows an error on its own row, whatever place that row had in the body. */
function withGivenPaths(error: unknown, merge: MergeContext, resource: ResourceMetadata): Error {
  if (!(error instanceof ApiError) || !error.errors) return error as Error;
  const { statusCode, code, detail } = error;
  const errors = Object.fromEntries(
    Object.entries(error.errors).map(([path, messages]) => [merge.givenPath(path), messages]),
  );
  const message = listsFields(detail, error.errors) ? describeFields(errors, membersOf(resource)) : error.message;
  return new ApiError(message, statusCode, code, errors, detail);
}
