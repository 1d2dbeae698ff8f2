import type { EntityManager } from '@mikro-orm/core';
import { isMapped, type KeyedMappedResource, type KeyedResource, type Resource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import type { Transactions } from '../transactions.js';
import { storedRows } from './entities.js';
import { cascadeGraphOf } from './graph.js';
import { HiddenRowCheck } from './row-security.js';
import type { Tables } from './tables.js';
import { type CascadedRows, referrersOf, walk } from './walk.js';

/** Tells what a delete would do to other rows. */
export class Cascades {
  /** By schema. Each is read at its first delete, when the app's migrations have run. */
  readonly #graphs = new Map<string | undefined, Tables>();

  constructor(
    private readonly transactions: Transactions,
    private readonly resources: readonly Resource[],
  ) {}

  /** Whether the delete of a resource's rows may reach others. */
  async startFrom({ metadata }: Resource): Promise<boolean> {
    return metadata !== undefined && (await this.#graphOf(this.transactions.em)).of(metadata).edges.length > 0;
  }

  /** Locks what it finds. Nothing, at no cost, for a resource that no cascade starts from. */
  async rowsOf({ metadata }: Resource, ids: readonly Id[]): Promise<CascadedRows | undefined> {
    if (!metadata) return undefined;
    const em = this.transactions.fork();
    const table = (await this.#graphOf(em)).of(metadata);
    if (table.edges.length === 0) return undefined;
    try {
      return await walk(em, table, ids);
    } catch (error) {
      // A migration may have dropped a table or a column.
      if (!(error instanceof ConstraintViolation)) this.#graphs.delete(em.schema);
      throw error;
    }
  }

  /** Those of some rows whose delete a foreign key refuses, for the row itself or for one that would go with it. */
  async blocked({ metadata, limits }: Resource, ids: readonly Id[]): Promise<Set<Id>> {
    const blocked = new Set<Id>();
    if (!metadata) return blocked;
    const em = this.transactions.fork();
    const referrers = referrersOf(em);
    const { deleted } = await walk(em, (await this.#graphOf(em)).of(metadata), ids);
    for (const [{ resources, restrictions }, rows] of deleted) {
      if (resources.length === 0 || rows.size === 0) continue;
      for (const edge of restrictions) {
        const leaving = deleted.get(edge.child);
        const held = leaving
          ? (await referrers.find(edge, [...rows.keys()], false, limits.cascadeRows)).flatMap(({ parent, child }) =>
              leaving.has(child) ? [] : parent,
            )
          : await referrers.referred(edge, [...rows.keys()]);
        for (const key of held) blocked.add(rows.get(key)?.root ?? key);
      }
    }
    return blocked;
  }

  hiddenRowCheck(cascaded: CascadedRows): HiddenRowCheck {
    return new HiddenRowCheck(this.transactions.fork(), cascaded);
  }

  /** Those of some rows that are stored, whatever the ORM's filters hide. */
  rows(resource: KeyedResource, ids: readonly Id[]): Promise<Map<Id, Row>> {
    return isMapped(resource) ? storedRows(this.transactions.fork(), resource, ids) : Promise.resolve(new Map());
  }

  /** The same, locked. */
  async lockedRows(resource: KeyedMappedResource, ids: readonly Id[]): Promise<Map<Id, Row>> {
    const em = this.transactions.fork();
    if (ids.length > 0) await referrersOf(em).lock((await this.#graphOf(em)).of(resource.metadata), ids);
    return this.rows(resource, ids);
  }

  async #graphOf(em: EntityManager): Promise<Tables> {
    const tables = this.#graphs.get(em.schema) ?? (await cascadeGraphOf(em, this.resources));
    this.#graphs.set(em.schema, tables);
    return tables;
  }
}
