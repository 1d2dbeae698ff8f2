import type { BaseKey } from '@refinedev/core';
import { type Api, ApiError } from './api.js';
import { type Conflict, ConflictError } from './conflicts.js';
import { parseJson, stringifyJson } from './json.js';
import { MergeContext, type Sides } from './merge-context.js';
import { patchOf } from './merge.js';
import { describeFields, listsFields } from './messages.js';
import type { ResourceMetadata } from './metadata.js';
import { rebased } from './rebase.js';
import { membersOf, type Values } from './values.js';
import { Versions } from './versions.js';

/** A record whose tag differs at each read can meet no `If-Match`, so the attempt after these goes without. */
const GUARDED_ATTEMPTS = 3;

/** One request of an update, and the editor's values that it was made from. */
interface Attempt {
  values: Values;
  merge: MergeContext;
  body: Values;
  precondition?: Record<string, string>;
}

/** The attempts whose answers were lost, by their original. */
const unanswered = new WeakMap<Values, Attempt[]>();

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
export async function sendOwnChanges<T>(api: Api, edit: Edit<T>): Promise<T> {
  const { resource, original } = edit;
  const mine = asJson(edit.values);
  const repeated = repeatedBy(edit, mine);
  if (repeated) return submit(edit, repeated);
  const sides = unanswered.has(original) ? (await readSides(api, edit, mine)).sides : { mine, original };
  const merge = new MergeContext({ isBlind: true });
  const body = patchOf(merge, membersOf(resource), { ...sides, theirs: sides.original }) ?? {};
  return submit(edit, { values: mine, merge, body });
}

/** The same, but it first looks at the stored record, and throws a `ConflictError` if somebody else changed the same thing. */
export async function mergeOwnChanges<T>(api: Api, edit: Edit<T>, resolved?: readonly Conflict[]): Promise<T> {
  const { versionField } = edit.resource;
  const mine = asJson(edit.values);

  async function prepare(isGuarded: boolean): Promise<Attempt> {
    const { sides, precondition } = await readSides(api, edit, mine);
    const merge = new MergeContext({ resolved });
    const body = patchOf(merge, membersOf(edit.resource), sides) ?? {};
    if (merge.conflicts.some(({ keep }) => !keep)) throw new ConflictError(merge.conflicts);
    if (versionField && !(isGuarded && precondition)) body[versionField] = sides.theirs[versionField];
    return { values: mine, merge, body, precondition: isGuarded ? precondition : undefined };
  }

  const repeated = repeatedBy(edit, mine);
  for (let count = 1; ; count++) {
    const isGuarded = count <= GUARDED_ATTEMPTS;
    try {
      return await submit(edit, count === 1 && repeated?.precondition ? repeated : await prepare(isGuarded));
    } catch (error) {
      const { code } = error as Partial<ApiError>;
      const isStale = code === 'precondition_failed' || code === 'stale_version';
      if (!isStale || !isGuarded) throw error;
    }
  }
}

/** The last attempt, if its answer was lost and nothing has been changed since. Sent again as it was, it has the same key. */
function repeatedBy({ original }: Edit<unknown>, mine: Values): Attempt | undefined {
  const last = unanswered.get(original)?.at(-1);
  return last?.merge.conflicts.length === 0 && stringifyJson(last.values) === stringifyJson(mine) ? last : undefined;
}

/** Reads the stored record, and takes what the unanswered attempts have left in it for the editor's own work. */
async function readSides(
  api: Api,
  { resource, id, original, headers }: Edit<unknown>,
  mine: Values,
): Promise<{ sides: Sides<Values>; precondition?: Record<string, string> }> {
  const sent = (unanswered.get(original) ?? []).map(({ values }) => values);
  const touched = Object.entries(original).filter(([name]) => [mine, ...sent].some((values) => name in values));
  const { record, precondition } = await new Versions(api, resource, headers).current(id, Object.fromEntries(touched));
  let sides = { mine, original, theirs: record };
  for (const values of sent) sides = rebased(membersOf(resource), sides, values);
  return { sides, precondition };
}

async function submit<T>({ resource, original, send }: Edit<T>, attempt: Attempt): Promise<T> {
  try {
    const answer = await send(attempt.body, attempt.precondition);
    unanswered.delete(original);
    return answer;
  } catch (error) {
    if ((error as Partial<ApiError>).code === 'unknown_result')
      unanswered.set(original, [...(unanswered.get(original) ?? []), attempt]);
    throw withGivenPaths(error, attempt.merge, resource);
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
