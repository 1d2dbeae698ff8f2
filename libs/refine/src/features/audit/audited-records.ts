import type { Condition, Query } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import type { Id, Row } from '../../contract/values.js';
import { and, type Call, idIn, idOf, idQueryOf, toId, wholeQueryOf } from '../core-api.js';
import { ascending, inSteps } from './steps.js';

/** The records of one resource that a caller may list and audit now. Their ids are given as the log spells them. */
export class AuditedRecords {
  readonly #query: Query;

  /** With `byRecord`, the `audit` rule is no condition, and must be asked about each record. */
  constructor(
    private readonly call: Call,
    readonly resource: Resource,
    where: Condition,
    private readonly byRecord: boolean,
  ) {
    this.#query = { ...(byRecord ? wholeQueryOf(resource) : idQueryOf(resource)), where };
  }

  async among(recordIds: readonly string[]): Promise<string[]> {
    const { resource, where } = this.#query;
    const ids = new Set(recordIds.flatMap((id) => toId(resource, id) ?? []));
    const { rows } = await this.call.storage.find({ ...this.#query, where: and(where, idIn(resource.id!, ids)) });
    return this.#idsOf(rows);
  }

  /** All of them, a step at a time, with the number of rows that each step has read. */
  async *all(): AsyncGenerator<{ recordIds: string[]; read: number }> {
    const key = this.resource.id!;
    for await (const rows of inSteps(this.call, { ...this.#query, sort: ascending(key.parts ?? [key]) }))
      yield { recordIds: await this.#idsOf(rows), read: rows.length };
  }

  async #idsOf(rows: Row[]): Promise<string[]> {
    const { call, resource } = this;
    const ids: Iterable<Id> = this.byRecord
      ? await call.access.evaluator.permitted(resource, call.access.rule(resource, 'audit'), rows)
      : rows.map((row) => idOf(resource, row));
    return Array.from(ids, String);
  }
}
