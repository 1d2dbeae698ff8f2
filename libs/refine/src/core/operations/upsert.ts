import { badQuery } from '../../contract/errors.js';
import type { Condition } from '../../contract/query.js';
import type { Field, KeyedResource } from '../../contract/resource.js';
import { isObject, remember, type Row } from '../../contract/values.js';
import { and, oneOf } from '../../query/conditions.js';
import { membersFor, nameFor } from '../../query/resolver.js';
import type { Conflict, Upserted } from '../requests.js';
import { readValue } from '../records/read-value.js';
import { toId } from '../../resource/convert.js';
import { joinId, splitId } from '../../resource/ids.js';
import { storedField } from '../../resource/keys.js';
import { Answer } from './answer.js';
import type { Call, KeyedScope } from './call.js';
import { type CreateOptions, createRows, draftContextFor } from './create.js';
import type { Submission } from './drafts/draft.js';
import { readingOf } from './drafts/read-body.js';
import { throughDto } from './drafts/through-dto.js';
import { wholeRows } from './rows.js';
import { updateRows } from './update.js';
import { type Attempt, inTurn, repeatOnRace } from './upsert-races.js';

export type UpsertOptions = CreateOptions & Conflict;

/** What the rounds of one upsert share. */
interface UpsertRun {
  readonly key: readonly Field[];
  /** Each item's values of the key. */
  readonly keys: ReadonlyMap<Submission, unknown[] | undefined>;
  readonly options: UpsertOptions;
  readonly results: Map<Submission, { row: Row; created: boolean }>;
  readonly attempt: Attempt;
}

/** Creates the records that a unique key does not find among those that the caller can read. */
export async function upsert(
  call: Call,
  scope: KeyedScope,
  submissions: readonly Submission[],
  options: UpsertOptions,
): Promise<Upserted[]> {
  const { resource } = scope;
  const operation = options.batch ? 'createMany' : 'create';
  if (options.onConflict === 'update')
    call.demandOpen(resource, options.batch && resource.operations.has('updateMany') ? 'updateMany' : 'update');
  const answer = await Answer.plan(call, scope, operation, options);
  const key = keyNamed(call, scope, options.key);
  call.storage.demandAtomic(resource, submissions.length);
  const implied = await ownerValuesOf(call, resource);
  const keys = new Map<Submission, unknown[] | undefined>();
  for (const submission of submissions) keys.set(submission, await keyValuesIn(call, scope, key, submission, implied));

  const write = (onCommit: () => void): Promise<Upserted[]> =>
    repeatOnRace(call, resource, (attempt) =>
      call.storage.transaction(resource, async () => {
        call.storage.transactions.afterCommit(onCommit);
        const run: UpsertRun = { key, keys, options, attempt, results: new Map() };
        // Items with one key take turns, so that the later finds what the earlier wrote.
        for (let waiting = submissions; waiting.length > 0;) waiting = await upsertDistinct(call, scope, waiting, run);
        const results = submissions.map((submission) => run.results.get(submission)!);
        const records = await answer.of(results.map(({ row }) => row));
        return results.map(({ created }, index) => ({ record: records[index]!, created }));
      }),
    );
  const names = [...keys.values()].flatMap((values) => (values ? `${key[0]!.property} ${joinId(values)}` : []));
  return inTurn(call, resource, names, write);
}

async function upsertDistinct(
  call: Call,
  scope: KeyedScope,
  submissions: readonly Submission[],
  run: UpsertRun,
): Promise<Submission[]> {
  const { resource, condition } = scope;
  const { key, keys, options, results } = run;
  const firsts = new Map<string, Submission>();
  const repeats = new Map<Submission, Submission>();
  const now = submissions.flatMap((submission) => {
    const values = keys.get(submission);
    const first = values ? remember(firsts, joinId(values), () => submission) : submission;
    if (first !== submission) repeats.set(submission, first);
    return first === submission ? { submission, values } : [];
  });
  const tuples = now.flatMap(({ values }) => (values ? [values] : []));
  const candidates: Condition[] = key.map((field, index) =>
    oneOf({ field }, [...new Set(tuples.map((values) => values[index]))]),
  );
  const rows = await wholeRows(
    call,
    resource,
    and(...candidates, condition, await call.access.readable(resource, 'read')),
    options.onConflict === 'update',
  );
  for (const id of await call.narrowing.hiddenAmong(resource, rows.keys())) rows.delete(id);
  const byKey = new Map([...rows.values()].map((row) => [joinId(key.map(({ property }) => row[property])), row]));
  const found = now.flatMap(({ submission, values }) =>
    values && byKey.has(joinId(values)) ? { submission, row: byKey.get(joinId(values))! } : [],
  );
  const fresh = now.filter(({ values }) => !values || !byKey.has(joinId(values))).map(({ submission }) => submission);
  run.attempt.missing += fresh.length;

  const updating = options.onConflict === 'update' && found.length > 0;
  const updated = updating
    ? await updateRows(
        call,
        scope,
        found.map(({ submission, row }) => ({ ...submission, row })),
        options,
      )
    : undefined;
  found.forEach(({ submission, row }, index) =>
    results.set(submission, { row: updated?.[index] ?? row, created: false }),
  );
  const created = await createRows(call, scope, fresh, options.batch ? 'createMany' : 'create');
  fresh.forEach((submission, index) => results.set(submission, { row: created[index]!, created: true }));
  if (options.onConflict === 'update') return [...repeats.keys()];
  for (const [repeat, first] of repeats) results.set(repeat, { row: results.get(first)!.row, created: false });
  return [];
}

export async function ownerValuesOf(call: Call, resource: KeyedResource): Promise<Row> {
  const grants = await call.access.ownership.grants(resource);
  return Object.fromEntries(
    grants.flatMap(({ owner, values }) =>
      owner.via.length === 0 && values?.length === 1 ? [[owner.field.property, values[0]]] : [],
    ),
  );
}

/** Nothing, when the body does not give the whole key: such a record is new. */
export async function keyValuesIn(
  call: Call,
  scope: KeyedScope,
  key: readonly Field[],
  submission: Submission,
  implied: Row,
): Promise<unknown[] | undefined> {
  const { body: given, linked } = submission;
  if (!isObject(given)) return undefined;
  // These faults go unread: what is wrong with a value is reported when the body is read as a whole.
  const context = draftContextFor(call, scope, 'update');
  const dto = call.access.privilege === 'client' ? scope.resource.dto.create : undefined;
  const body = dto ? ((await throughDto(context, dto, submission)) ?? {}) : given;
  const byProperty = context.byProperty || dto !== undefined;
  const reading = readingOf({ ...context, byProperty });
  const inId = key === scope.resource.uniqueKeys[0] ? keyValuesOfId(scope.resource, given.id, key.length) : [];
  const values = key.map((field, index) => {
    const member = scope.resource.byProperty.get(field.property)!;
    const value =
      (member.kind === 'relation' ? linked?.get(member) : undefined) ??
      body[byProperty ? member.property : member.name] ??
      inId[index];
    if (value === undefined) return implied[field.property];
    return readValue(
      field,
      member.kind === 'relation' && isObject(value) ? value.id : value,
      undefined,
      '',
      reading,
      body,
    );
  });
  return values.some((value) => value === undefined || value === null) ? undefined : values;
}

function keyValuesOfId(resource: KeyedResource, given: unknown, count: number): unknown[] {
  const id = toId(resource, given);
  if (id === undefined) return [];
  const values = count > 1 ? splitId(id as string) : [id];
  return values.length === count ? values : [];
}

/** The unique key that some names stand for. Its owner, and a parent in the path, need not be named. */
export function keyNamed(
  { access }: Call,
  { resource, parent }: KeyedScope,
  names: readonly string[] = ['id'],
): readonly Field[] {
  if (names.length === 1 && names[0] === 'id') return resource.uniqueKeys[0]!;
  const members = membersFor(access, resource);
  const isImplied = ({ property }: Field): boolean =>
    property === parent?.relation.inverse?.property ||
    resource.owners.some(({ field, via }) => via.length === 0 && field.property === property);
  const usable = resource.uniqueKeys.filter((key) =>
    key.every(
      (field) =>
        access.privilege !== 'client' ||
        isImplied(field) ||
        access.sees(resource.byProperty.get(field.property)!) === true,
    ),
  );
  const named = names.map((name) => storedField(members.get(name))?.property);
  const found = usable.find(
    (key) =>
      named.every((property) => key.some((field) => field.property === property)) &&
      key.every((field) => isImplied(field) || named.includes(field.property)),
  );
  if (found) return found;
  const choices = usable
    .map((key) =>
      key
        .filter((field) => !isImplied(field))
        .map((field) => nameFor(access, field))
        .join(','),
    )
    .filter(Boolean);
  throw badQuery('key', `it must name a unique key. Choose from: ${choices.join('; ')}`);
}
