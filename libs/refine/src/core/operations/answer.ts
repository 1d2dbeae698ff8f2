import type { OutputRecord } from '../../contract/hooks.js';
import { emptyQuery } from '../../contract/query-input.js';
import type { Condition, Query } from '../../contract/query.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Row } from '../../contract/values.js';
import { ALWAYS, and, idIn, NEVER } from '../../query/conditions.js';
import { plainlyMatches } from '../../query/own-columns.js';
import { toEntityValue } from '../../resource/entity-values.js';
import { idOf } from '../../resource/ids.js';
import type { WriteOptions } from '../requests.js';
import type { Call, KeyedScope } from './call.js';
import { runCheck } from './preconditions.js';
import { present } from './present.js';
import { mayMask } from './read-hooks/run.js';
import { planRecords } from './read.js';
import { showElsewhere } from './show.js';

/** The answer to a write. It is planned first, so that a bad `include` is refused before anything is written. */
export class Answer {
  private constructor(
    private readonly call: Call,
    private readonly scope: KeyedScope,
    private readonly query: Query,
    private readonly options: WriteOptions,
    /** Whether one of the ORM's filters may hide what is written. */
    private readonly isFiltered: boolean,
  ) {}

  static async plan(call: Call, scope: KeyedScope, operation: Operation, options: WriteOptions): Promise<Answer> {
    const query = await planRecords(call, scope, options.query ?? emptyQuery(), { operation, trash: 'any' });
    try {
      return new Answer(call, scope, query, options, await call.storage.hasActiveFilter(scope.resource));
    } catch {
      // A filter without its parameters fails every read, but does not stand in the way of an insert.
      return new Answer(call, scope, { ...query, where: NEVER }, options, true);
    }
  }

  /** Whether the written rows are all that it takes. */
  get needsNoRead(): boolean {
    return this.readableWhere === ALWAYS;
  }

  /** The written rows that can be shown as they are. */
  get readableWhere(): Condition {
    const { where, includes, counts, resource, view } = this.query;
    const { afterCreate, afterUpdate, afterCreateMany, afterUpdateMany } = resource.hooks;
    if (this.options.afterWrite) return NEVER;
    if (this.options.quiet) return ALWAYS;
    const byRow = this.options.query?.can || view!.members.some((member) => this.call.access.sees(member) === 'row');
    const isPlain =
      !this.isFiltered &&
      includes.length === 0 &&
      !counts &&
      !byRow &&
      !resource.hooks.beforeRead &&
      !mayMask(resource) &&
      !(afterCreate ?? afterUpdate ?? afterCreateMany ?? afterUpdateMany);
    return isPlain ? where : NEVER;
  }

  /** A record that the caller cannot read is only its id. `readable` says that the rows match `readableWhere`. */
  async of(written: readonly Row[], readable = false): Promise<OutputRecord[]> {
    const { call, query, options } = this;
    const { resource } = this.scope;
    const ids = written.map((row) => idOf(resource, row));
    const bare = (id: unknown): OutputRecord => ({
      id: call.access.representation === 'entity' ? toEntityValue(resource.id, id) : id,
    });
    if (options.afterWrite)
      await runCheck(call, { ...this.scope, condition: ALWAYS }, () => ids[0], options.afterWrite);
    if (options.quiet) return ids.map(bare);
    const where = this.readableWhere;
    if (readable || written.every((row) => plainlyMatches(where, row))) return present(call, query, written);
    const narrowed = resource.hooks.beforeRead ? await call.narrowing.ofWritten(resource, ids) : ALWAYS;
    const { rows } = await call.storage.find({ ...query, where: and(idIn(resource.id, ids), query.where, narrowed) });
    const records = await showElsewhere(call, query, rows, 'read', options.query?.can);
    const byId = new Map(rows.map((row, index) => [idOf(resource, row), records[index]]));
    return ids.map((id) => byId.get(id) ?? bare(id));
  }
}
