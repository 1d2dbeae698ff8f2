import { badQuery, ConfigurationError } from '../../contract/errors.js';
import type { ChangeEvent } from '../../contract/events.js';
import type { Condition } from '../../contract/query.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Field, InverseRelation, Resource } from '../../contract/resource.js';
import { BOOLEAN } from '../../contract/schema.js';
import { groupBy, type Row } from '../../contract/values.js';
import { and, idOf, idQueryOf, keyMembersOf, oneOf, or, type Pipeline, scopeOf } from '../core-api.js';
import type { Feature } from '../feature.js';
import {
  type Exchange,
  filterParameters,
  listReply,
  listResponse,
  pageParameters,
  type ParameterDoc,
  type Reply,
} from '../http-api.js';
import { requireOwnTables } from '../storage-api.js';
import { childRelationsOf, childRowsOf, logNameOf, ofEarlierRecords } from './child-entries.js';
import { ChildScope } from './child-scope.js';
import { entryOf } from './entries.js';
import { fileNameRowsOf } from './file-names.js';
import { AUDIT_OPTIONS, type AuditFeatureOptions, type AuditOptions } from './options.js';
import { AuditScope } from './scope.js';
import { showEntries, withoutUnseen } from './show-entries.js';
import { dropRevealingUrls } from './show-urls.js';
import { AuditTable, compileLog } from './table.js';

const NESTED: ParameterDoc = {
  name: 'nested',
  schema: BOOLEAN,
  description: "With one `resource` and `recordId`, adds the entries of that record's nested children",
};

/** Records every change in its own transaction, and lists the entries at `/_audit`. */
export const auditFeature: Feature<AuditFeatureOptions> = {
  options: AUDIT_OPTIONS,
  tables: [AuditTable],

  advertise: ({ audit }) => ({ audit: Boolean(audit) }),

  setup({ options: { audit }, pipeline, http: { routes, openApi } }) {
    const { registry, storage, changes } = pipeline;
    if (!audit) {
      const audited = registry.all().find((resource) => resource.options.audit);
      if (!audited) return;
      throw new ConfigurationError(
        `${audited.className}.audit`,
        'the module keeps no audit log',
        'Add `audit: true` to RefineModule.forRoot()',
      );
    }
    requireOwnTables(storage.transactions.orm, 'audit', AuditTable);
    const log = new AuditLog(pipeline);
    changes.subscribe({
      watches: (resource) => log.covers(resource),
      changed: (events) => log.record(events, audit === true ? {} : audit),
    });
    routes.add({ name: 'audit', method: 'GET', path: '_audit', handle: (exchange) => log.list(exchange) });
    openApi.describe('audit', (context) => {
      if (!context.visibility.allowsSome('audit')) return [];
      const subject = { ...context, resource: log.resource };
      return {
        summary: 'List the audit log',
        description: 'The changes of the records that the caller may list and audit, newest first.',
        parameters: [...pageParameters(subject), ...filterParameters(subject), NESTED],
        responses: { 200: listResponse(subject) },
        holds: 'list',
      };
    });
  },
};

class AuditLog {
  readonly resource: Resource;
  readonly #audited: ReadonlySet<Resource>;
  /** For a nested child, the relations that make it a part of an audited record. */
  readonly #parents: ReadonlyMap<Resource, InverseRelation[]>;

  constructor(private readonly pipeline: Pipeline) {
    const { options, registry, storage } = pipeline;
    this.resource = compileLog(options, storage.transactions.orm);
    this.#audited = new Set(registry.all().filter((resource) => resource.options.audit !== false && resource.id));
    this.#parents = groupBy([...this.#audited].flatMap(childRelationsOf), ({ target }) => target);
  }

  covers(resource: Resource): boolean {
    return this.#audited.has(resource) || this.#parents.has(resource);
  }

  async record(events: readonly ChangeEvent[], options: AuditOptions): Promise<void> {
    const { resource } = events[0]!;
    const own = this.#audited.has(resource) ? await this.#ownRowsOf(events, options) : [];
    const filed = (this.#parents.get(resource) ?? []).flatMap((relation) =>
      events.flatMap((event) => childRowsOf(relation, event, options)),
    );
    const rows = [...own, ...filed, ...(await fileNameRowsOf(this.pipeline, events))];
    if (rows.length > 0) await this.pipeline.storage.insert(this.resource, rows);
  }

  async #ownRowsOf(events: readonly ChangeEvent[], options: AuditOptions): Promise<Row[]> {
    const { resource } = events[0]!;
    const created = events.filter(({ type }) => type === 'created').map(({ id }) => String(id));
    // The record of a pivot that is ordered by its key gets another when it moves.
    const renumbered = events.filter(({ id, before }) => before && idOf(resource, before) !== id);
    if (renumbered.length > 0)
      await this.#supersede(
        events[0]!,
        renumbered.map(({ id }) => String(id)),
      );
    // Whoever chooses the key of a deleted record must not inherit its history.
    if (created.length > 0 && (!resource.metadata || keyMembersOf(resource).some(({ readOnly }) => !readOnly)))
      await this.#supersede(events[0]!, created);
    return events.map((event) => entryOf(event, options));
  }

  /** The entries are found through the store, which compares ids exactly whatever the collation. */
  async #supersede({ resource, request }: ChangeEvent, recordIds: readonly string[]): Promise<void> {
    const { storage } = this.pipeline;
    const among = (property: string, values: readonly unknown[]): Condition =>
      oneOf({ field: this.resource.byProperty.get(property) as Field }, values);
    const names = [resource.name, ...childRelationsOf(resource).map(logNameOf)];
    const where = and(among('resource', names), among('recordId', recordIds), among('superseded', [false]));
    const query = idQueryOf(this.resource);
    const fields = [
      ...query.fields,
      ...['resource', 'recordId', 'requestId'].map((name) => this.resource.byProperty.get(name) as Field),
    ];
    const sort = [{ field: this.resource.id!, via: [], descending: false }];
    const rows = ofEarlierRecords(
      resource,
      (await storage.find({ ...query, fields, where, sort })).rows,
      request?.requestId ?? null,
    );
    await storage.update(
      this.resource,
      rows.map(({ id }) => ({ id: id as string, values: { superseded: true } })),
    );
  }

  async list(exchange: Exchange): Promise<Reply> {
    const { call } = exchange;
    const { access } = call;
    const log = this.resource;
    const allowed: Resource[] = [];
    for (const resource of this.#audited)
      if (
        call.isOpen(resource, 'list') &&
        (await access.allows(resource, 'audit')) &&
        (await access.allows(resource, 'list'))
      )
        allowed.push(resource);
    if (allowed.length === 0) throw access.refusal(log, 'read');

    exchange.scope = scopeOf(log);
    const nested = exchange.takeFlag('nested');
    const asked = await exchange.query('list');
    if (asked.fields) throw badQuery('fields', 'it does not apply to this route');
    const scope = new AuditScope(call, log, asked);
    let audited = await scope.of(allowed);
    let children: InverseRelation[] = [];
    const parent = nested ? await scope.record(allowed) : undefined;
    if (parent?.id !== undefined) {
      const childScope = new ChildScope(call, log, parent.resource);
      audited = or(audited, await childScope.of(parent.id));
      children = childScope.relations;
    }
    const input = withChildren(asked, children);
    exchange.scope = { resource: log, condition: await withoutUnseen(call, log, audited, input, allowed, children) };
    // An estimate would count the entries that the caller may not see.
    const result = await exchange.execute('list', {
      query: input.total === 'estimate' ? { ...input, total: 'exact' } : input,
    });
    result.data = await showEntries(call, log, result.data);
    await dropRevealingUrls(call, result.data);
    return listReply(exchange, result);
  }
}

/** Lets the filter on `resource` pass the entries that are filed under that resource's relations. */
function withChildren(input: QueryInput, relations: readonly InverseRelation[]): QueryInput {
  if (relations.length === 0) return input;
  const value = [relations[0]!.owner.name, ...relations.map(logNameOf)];
  const filters = input.filters.map((filter) =>
    filter.kind === 'test' && filter.field === 'resource' ? { ...filter, operator: 'in', value } : filter,
  );
  return { ...input, filters };
}
