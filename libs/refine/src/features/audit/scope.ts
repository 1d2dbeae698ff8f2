import { badQuery, pastLimit } from '../../contract/errors.js';
import type { Condition, Operand } from '../../contract/query.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Field, Resource } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import {
  ALWAYS,
  and,
  baseCondition,
  type Call,
  compare,
  idIn,
  idOf,
  idQueryOf,
  NEVER,
  not,
  oneOf,
  or,
  toId,
  type Trash,
  wholeQueryOf,
} from '../core-api.js';
import { FORMAT_VERSION, isFiltered } from '../storage-api.js';
import type { AuditRow } from './table.js';

/** What decides which records of a resource one caller may audit. */
interface Rules {
  /** Of the rule `audit`. */
  verdict: Condition | 'record' | 'refused';
  trash: Trash;
  /** By the read hooks. */
  narrowed: Condition;
  readable: Condition;
}

/** The entries that exist for one caller: those of the records that the caller may both list and audit. */
export class AuditScope {
  constructor(
    private readonly call: Call,
    private readonly log: Resource,
    private readonly input: QueryInput,
  ) {}

  async of(resources: readonly Resource[]): Promise<Condition> {
    const named = this.#asked('resource');
    const conditions: Condition[] = [];
    for (const resource of resources.filter(({ name }) => named?.includes(name) ?? true))
      conditions.push(and(compare(this.#column('resource'), 'eq', resource.name), await this.#within(resource)));
    // Entries that a newer release wrote are left out, as their format is unknown. The rest of the log still works.
    return and(compare(this.#column('formatVersion'), 'lte', FORMAT_VERSION), or(...conditions));
  }

  /** The one record that the query is about. It has no `id` unless the caller may list and audit it now. */
  async record(resources: readonly Resource[]): Promise<{ resource: Resource; id?: Id } | undefined> {
    const [names, ids] = [this.#asked('resource'), this.#asked('recordId')];
    if (names?.length !== 1 || ids?.length !== 1)
      throw badQuery('nested', 'it needs one `resource` and one `recordId`');
    const resource = resources.find(({ name }) => name === names[0]);
    return resource && { resource, id: (await this.#idsOf(resource, await this.#rulesOf(resource)))[0] };
  }

  async #within(resource: Resource): Promise<Condition> {
    const rules = await this.#rulesOf(resource);
    const { verdict, trash, narrowed, readable } = rules;
    const isPlain = verdict === ALWAYS && !(await isFiltered(this.call.storage.transactions, resource));
    if (isPlain && readable === ALWAYS) return ALWAYS;
    const ofPresent = and(
      oneOf(this.#column('recordId'), (await this.#idsOf(resource, rules)).map(String)),
      compare(this.#column('superseded'), 'eq', false),
    );
    return or(ofPresent, isPlain && narrowed === ALWAYS && trash === 'any' ? await this.#removals(resource) : NEVER);
  }

  async #rulesOf(resource: Resource): Promise<Rules> {
    const { access, narrowing } = this.call;
    const verdict = await access.evaluator.verdict(resource, access.rule(resource, 'audit'));
    const trash = await trashOf(this.call, resource);
    const narrowed = and(await narrowing.ofList(resource), await narrowing.ofRecords(resource, undefined));
    return { verdict, trash, narrowed, readable: and(await access.allowed(resource, 'list', trash), narrowed) };
  }

  /** Rules are conditions on the records, so it is the records that are asked. */
  async #idsOf(resource: Resource, { verdict, readable }: Rules): Promise<Id[]> {
    const byRecord = verdict === 'record';
    const where = typeof verdict === 'string' ? readable : and(readable, verdict);
    const { access, storage } = this.call;
    const { limits } = this.log;
    const named = this.#asked('recordId')?.flatMap((id) => toId(resource, id) ?? []);
    const { rows } = await storage.find({
      ...(byRecord ? wholeQueryOf(resource) : idQueryOf(resource)),
      where: and(where, named ? idIn(resource.id!, named) : ALWAYS),
      limit: limits.answerRows + 1,
    });
    if (rows.length > limits.answerRows)
      throw pastLimit(
        `Your rules pick too many of ${resource.name} for one log. Filter by resource and recordId`,
        'answerRows',
        limits,
      );
    return byRecord
      ? [...(await access.evaluator.permitted(resource, access.rule(resource, 'audit'), rows))]
      : rows.map((row) => idOf(resource, row));
  }

  /** A record that is gone can meet no condition. Where only its owners decided, the entry of its removal names them. */
  async #removals(resource: Resource): Promise<Condition> {
    const { access } = this.call;
    const besidesOwners = await access.granted(resource, 'list', () => false);
    if (besidesOwners !== ALWAYS || baseCondition(resource) !== ALWAYS) return NEVER;
    const column = this.#column('owners');
    const owned = (await access.ownership.grants(resource))
      .filter(({ owner, bypass }) => owner.enforce !== false && bypass !== ALWAYS)
      .map(({ owner, values = [] }) =>
        owner.via.length > 0 ? NEVER : oneOf({ ...column, path: [owner.field.property] }, values.map(String)),
      );
    return and(not(compare(column, 'null')), ...owned);
  }

  #column(name: keyof AuditRow): Operand {
    return { field: this.log.byProperty.get(name) as Field };
  }

  /** The only values that the query allows a column, if it says so. It spares looking at other records. */
  #asked(name: keyof AuditRow): string[] | undefined {
    const [values] = this.input.filters.flatMap((filter) =>
      filter.kind === 'test' && filter.field === name && ['eq', 'in'].includes(filter.operator) && !filter.clearable
        ? [[filter.value].flat().map(String)]
        : [],
    );
    return values;
  }
}

/** As much of the trash as the caller could list. */
export async function trashOf({ access }: Call, resource: Resource): Promise<Trash> {
  const verdict = resource.softDelete
    ? await access.evaluator.verdict(resource, access.rule(resource, 'restore'))
    : ALWAYS;
  if (typeof verdict === 'string') return undefined;
  return verdict === ALWAYS ? 'any' : 'include';
}
