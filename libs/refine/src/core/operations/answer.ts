import type { OutputRecord } from '../../contract/hooks.js';
import { emptyQuery, type QueryInput } from '../../contract/query-input.js';
import type { Query } from '../../contract/query.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Row } from '../../contract/values.js';
import { ALWAYS, and, idIn } from '../../query/conditions.js';
import { toEntityValue } from '../../resource/entity-values.js';
import { idOf } from '../../resource/ids.js';
import type { Call, ResourceScope } from './call.js';
import { present } from './present.js';
import { mayMask } from './read-hooks/run.js';
import { planRecords } from './read.js';
import { showElsewhere } from './show.js';

/** What every write may be told. */
export interface WriteOptions {
  /** The includes and fields of the answer. */
  input?: QueryInput;
  /** Answers only `{id}`, which spares reading the records back. */
  quiet?: boolean;
}

/** The answer to a write. It is planned first, so that a bad `include` is refused before anything is written. */
export class Answer {
  private constructor(
    private readonly call: Call,
    private readonly query: Query,
    private readonly options: WriteOptions,
  ) {}

  static async plan(call: Call, scope: ResourceScope, operation: Operation, options: WriteOptions): Promise<Answer> {
    return new Answer(
      call,
      await planRecords(call, scope, options.input ?? emptyQuery(), { operation, trash: 'any' }),
      options,
    );
  }

  /** Whether the written rows are all that it takes. */
  get needsNoRead(): boolean {
    const { where, includes, resource, view } = this.query;
    const { afterCreate, afterUpdate, afterCreateMany, afterUpdateMany } = resource.hooks;
    if (this.options.quiet) return true;
    const byRow = this.options.input?.can || view!.members.some((member) => this.call.access.sees(member) === 'row');
    return (
      where === ALWAYS &&
      includes.length === 0 &&
      !byRow &&
      !resource.hooks.beforeRead &&
      !mayMask(resource) &&
      !(afterCreate ?? afterUpdate ?? afterCreateMany ?? afterUpdateMany)
    );
  }

  /** A record that the caller cannot read is only its id. */
  async of(written: readonly Row[]): Promise<OutputRecord[]> {
    const { call, query, options } = this;
    const { resource } = query;
    const ids = written.map((row) => idOf(resource, row));
    const bare = (id: unknown): OutputRecord => ({ id: call.access.trusted ? toEntityValue(resource.id!, id) : id });
    if (options.quiet) return ids.map(bare);
    if (this.needsNoRead) return present(call, query, written);
    const narrowed = resource.hooks.beforeRead ? await call.narrowing.ofWritten(resource, ids) : ALWAYS;
    const { rows } = await call.storage.find({ ...query, where: and(idIn(resource.id!, ids), query.where, narrowed) });
    const records = await showElsewhere(call, query, rows, 'read', options.input?.can);
    const byId = new Map(rows.map((row, index) => [idOf(resource, row), records[index]]));
    return ids.map((id) => byId.get(id) ?? bare(id));
  }
}
