import type { EntityManager } from '@mikro-orm/core';
import type { Condition } from '../../contract/query.js';
import type { Field, Resource } from '../../contract/resource.js';
import { groupBy, type Id, type Row } from '../../contract/values.js';
import { idIn, idOf, oneOf, toId } from '../core-api.js';
import { idOfEntity, isPostgres, type Storage } from '../storage-api.js';
import { type FileFields, idsIn } from './file-fields.js';
import { DIRECT, type FileRow, type Holder } from './table.js';

/** Asks the records themselves which files they name, as not every change is made through the module. */
export class Holders {
  constructor(
    private readonly fields: FileFields,
    private readonly storage: Storage,
  ) {}

  /** The ids of the attached files that are where their rows say. It looks records up by key. */
  async confirm(files: readonly FileRow[]): Promise<Set<string>> {
    const confirmed = new Set<string>();
    for (const [field, group] of groupBy(files, (file) => this.#fieldOf(file))) {
      if (!field) continue;
      const resource = this.#resourceOf(group[0]!)!;
      const recordIds = group.flatMap(({ recordId }) => toId(resource, recordId) ?? []);
      const rows = new Map(await this.#stored(resource, field, idIn(resource.id!, recordIds)));
      for (const { id, recordId } of group)
        if (idsIn(rows.get(toId(resource, recordId)!), field).includes(id)) confirmed.add(id);
    }
    return confirmed;
  }

  /** Any record that names one of the files, in any file field, behind the ORM's filters too. */
  async search(ids: readonly string[]): Promise<Map<string, Holder>> {
    const holders = new Map<string, Holder>();
    if (ids.length === 0) return holders;
    for (const [resource, fields] of this.fields)
      for (const field of fields)
        for (const [id, row] of await this.#naming(resource, field, ids))
          for (const fileId of idsIn(row, field)) holders.set(fileId, { resource, id, field });
    return holders;
  }

  /** Whether a search that does not find an attached file's record proves that it is gone. */
  async isInSight(file: FileRow): Promise<boolean> {
    const resource = this.#resourceOf(file);
    if (!resource || !this.#fieldOf(file) || resource.metadata?.schema === '*') return false;
    const em = this.storage.transactions.fork();
    return !resource.metadata || !isPostgres(em) || !(await hidesRows(em, resource.metadata.tableName));
  }

  #resourceOf(file: FileRow): Resource | undefined {
    return [...this.fields.keys()].find(({ name }) => name === file.resource);
  }

  #fieldOf(file: FileRow): Field | undefined {
    const resource = file.state === 'attached' && this.#resourceOf(file);
    return resource ? this.fields.get(resource)!.find(({ property }) => property === file.property) : undefined;
  }

  async #stored(resource: Resource, field: Field, where: Condition): Promise<[Id, Row][]> {
    const { rows } = await this.storage.find({
      resource,
      where,
      sort: [],
      fields: [resource.id!, field],
      includes: [],
    });
    return rows.map((row) => [idOf(resource, row), row]);
  }

  async #naming(resource: Resource, field: Field, ids: readonly string[]): Promise<[Id, Row][]> {
    const { metadata, options } = resource;
    if (!metadata || options.store) return this.#stored(resource, field, oneOf({ field }, ids));
    const em = this.storage.transactions.fork();
    const isNativeArray = field.column?.type.endsWith('[]');
    const test = !field.array ? { $in: ids } : isNativeArray ? { $overlap: ids } : { $ne: null };
    const settings = { ...DIRECT, fields: [field.property] };
    const entities = await em.find<Row>(metadata.class, { [field.property]: test } as never, settings as never);
    return entities.map((entity) => [idOfEntity(resource, entity), entity]);
  }
}

/** Row-level security can hide rows from a connection that acts for nobody. */
async function hidesRows(em: EntityManager, table: string): Promise<boolean> {
  const sql = 'select 1 from pg_class where relname = ? and row_security_active(oid)';
  return ((await em.getConnection().execute(sql, [table], 'all', em.getTransactionContext())) as unknown[]).length > 0;
}
