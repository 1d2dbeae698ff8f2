import { badQuery } from '../../contract/errors.js';
import type { Condition } from '../../contract/query.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Resource } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import { ALWAYS, and, baseCondition, type Call, compare, NEVER, oneOf, toId } from '../core-api.js';
import { isFiltered } from '../storage-api.js';
import { AuditedRecords } from './audited-records.js';
import { type AuditRow, columnOf } from './table.js';

/** The entries that exist for one caller: those that meet one of `conditions`, and those of `records`. */
export interface EntryScope {
  /** The resources that it covers. */
  names: string[];
  conditions: Condition[];
  /** For each resource whose rules must be asked about its records. */
  records: AuditedRecords[];
  /** Whether the query names its requests, whose entries an index finds. */
  isOneRequest: boolean;
}

/** What one caller may audit of a resource. */
interface Reach {
  records: AuditedRecords;
  /** Whether no rule is a condition, so that even the history of a record that is gone shows. */
  isWhole: boolean;
  /** Whether nothing but `list` stands between the caller and any record, in the trash or not. */
  isByListAlone: boolean;
}

/** Works out which records a caller may both list and audit, as far as one query asks about them. */
export class AuditScope {
  constructor(
    private readonly call: Call,
    private readonly log: Resource,
    private readonly input: QueryInput,
  ) {}

  async of(allowed: readonly Resource[]): Promise<EntryScope> {
    const [names, recordIds] = [this.#asked('resource'), this.#asked('recordId')];
    const resources = allowed.filter(({ name }) => names?.includes(name) ?? true);
    const whole: string[] = [];
    const conditions: Condition[] = [];
    const records: AuditedRecords[] = [];
    for (const resource of resources) {
      const reach = await this.#reachOf(resource);
      if (reach.isWhole) {
        whole.push(resource.name);
        continue;
      }
      if (recordIds) conditions.push(entriesOf(this.log, reach.records, await reach.records.among(recordIds)));
      else records.push(reach.records);
      if (reach.isByListAlone) conditions.push(...(await this.#removals(resource)));
    }
    return {
      names: resources.map(({ name }) => name),
      conditions: [oneOf(columnOf(this.log, 'resource'), whole), ...conditions],
      records,
      isOneRequest: this.#asked('requestId') !== undefined,
    };
  }

  /** The one record that the query is about. It has no `id` unless the caller may list and audit it now. */
  async record(resources: readonly Resource[]): Promise<{ resource: Resource; id?: Id } | undefined> {
    const [names, ids] = [this.#asked('resource'), this.#asked('recordId')];
    if (names?.length !== 1 || ids?.length !== 1)
      throw badQuery('nested', 'it needs one `resource` and one `recordId`');
    const resource = resources.find(({ name }) => name === names[0]);
    if (!resource) return undefined;
    const [recordId] = await (await this.#reachOf(resource)).records.among(ids);
    return { resource, id: recordId === undefined ? undefined : toId(resource, recordId) };
  }

  async #reachOf(resource: Resource): Promise<Reach> {
    const { call } = this;
    const { access, narrowing } = call;
    const verdict = await access.evaluator.verdict(resource, access.rule(resource, 'audit'));
    const trash = await access.visibleTrash(resource);
    const narrowed = and(await narrowing.ofList(resource), await narrowing.ofRecords(resource, undefined));
    const readable = and(await access.allowed(resource, 'list', trash), narrowed);
    const where = typeof verdict === 'string' ? readable : and(readable, verdict);
    const isPlain = verdict === ALWAYS && !(await isFiltered(call.storage.transactions, resource));
    return {
      records: new AuditedRecords(call, resource, where, verdict === 'record'),
      isWhole: isPlain && readable === ALWAYS,
      isByListAlone: isPlain && narrowed === ALWAYS && trash === 'any',
    };
  }

  /** A record that is gone can meet no condition. Where only its owners decided, the entry of its removal names them. */
  async #removals(resource: Resource): Promise<Condition[]> {
    const { call, log } = this;
    const besidesOwners = await call.access.granted(resource, 'list', () => false);
    if (besidesOwners !== ALWAYS || baseCondition(resource) !== ALWAYS) return [];
    const column = columnOf(log, 'owners');
    const owned = (await call.access.ownership.grants(resource))
      .filter(({ owner, bypass }) => owner.enforce !== false && bypass !== ALWAYS)
      .map(({ owner, values = [] }) =>
        owner.via.length > 0 ? NEVER : oneOf({ ...column, path: [owner.field.property] }, values.map(String)),
      );
    if (owned.length === 0) return [];
    // Only these operations have owners. Naming one lets an index pass over all other entries.
    return ['delete', 'purge'].map((operation) =>
      and(
        compare(columnOf(log, 'resource'), 'eq', resource.name),
        compare(columnOf(log, 'operation'), 'eq', operation),
        ...owned,
      ),
    );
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

/** The entries of some records, without those of earlier records that had the same ids. */
export function entriesOf(log: Resource, { resource }: AuditedRecords, recordIds: readonly string[]): Condition {
  return and(
    compare(columnOf(log, 'resource'), 'eq', resource.name),
    oneOf(columnOf(log, 'recordId'), recordIds),
    compare(columnOf(log, 'superseded'), 'eq', false),
  );
}
