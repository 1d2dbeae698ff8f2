import { ConfigurationError } from '../../contract/errors.js';
import { type ChangeEvent, type Transport, TRANSPORTS } from '../../contract/events.js';
import type { Condition } from '../../contract/query.js';
import type { InverseRelation, Resource } from '../../contract/resource.js';
import { BOOLEAN, choiceOf } from '../../contract/schema.js';
import { TooManyBytes } from '../../contract/sizes.js';
import { groupBy, type Row } from '../../contract/values.js';
import { and, idOf, idQueryOf, keyMembersOf, oneOf, type Pipeline } from '../core-api.js';
import type { Feature } from '../feature.js';
import { filterParameters, listResponse, pageParameters, type ParameterDoc } from '../http-api.js';
import { requireOwnTables, requirePrivilege } from '../storage-api.js';
import { childRelationsOf, childRowsOf, logNameOf, ofEarlierRecords } from './child-entries.js';
import { entryOf } from './entries.js';
import { fileNameRowsOf } from './file-names.js';
import { listEntries } from './list-entries.js';
import { AUDIT_OPTIONS, type AuditFeatureOptions, type AuditOptions } from './options.js';
import { deleteOldEntries } from './retention.js';
import { ascending } from './steps.js';
import { type AuditRow, AuditTable, columnOf, compileLog, markSuperseded } from './table.js';
import { withTransport } from './transports.js';

const NESTED: ParameterDoc = {
  name: 'nested',
  schema: BOOLEAN,
  description: "With one `resource` and `recordId`, adds the entries of that record's nested children",
};

const TRANSPORT: ParameterDoc = {
  name: 'transport',
  schema: choiceOf(...TRANSPORTS),
  description: 'Keeps the changes that came in this way',
};

/** Records every change in its own transaction, and lists the entries at `/_audit`. */
export const auditFeature: Feature<AuditFeatureOptions> = {
  options: AUDIT_OPTIONS,
  tables: [AuditTable],

  advertise: ({ audit }) => ({ audit: Boolean(audit) }),

  setup({ options: { audit }, pipeline, scheduler, http: { routes, openApi } }) {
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
    const options = audit === true ? {} : audit;
    const { retentionDays } = options;
    if (retentionDays !== undefined) {
      requirePrivilege(storage.transactions.orm!, AuditTable, 'delete');
      scheduler.add({
        name: 'Deleting old audit entries',
        everyMs: 3_600_000,
        run: (stopping) => deleteOldEntries(storage.transactions, retentionDays, stopping),
      });
    }
    const log = new AuditLog(pipeline);
    changes.subscribe({
      watches: (resource) => log.covers(resource),
      changed: (events, { transport = 'code' }) => log.record(events, transport, options),
    });
    routes.add({
      name: 'audit',
      method: 'GET',
      path: '_audit',
      handle: (exchange) => listEntries(exchange, log.resource, log.audited).catch(explainSize),
    });
    openApi.describe('audit', (context) => {
      if (!context.visibility.allowsSome('audit')) return [];
      const subject = { ...context, resource: log.resource };
      return {
        summary: 'List the audit log',
        description: 'The changes of the records that the caller may list and audit, newest first.',
        parameters: [...pageParameters(subject), ...filterParameters(subject), NESTED, TRANSPORT],
        responses: { 200: listResponse(subject) },
        holds: 'list',
      };
    });
  },
};

function explainSize(error: unknown): never {
  const subject = 'The old and new values in these entries have too many bytes. Ask for a smaller page';
  throw error instanceof TooManyBytes ? error.reworded(subject) : error;
}

class AuditLog {
  readonly resource: Resource;
  readonly audited: ReadonlySet<Resource>;
  /** For a nested child, the relations that make it a part of an audited record. */
  readonly #parents: ReadonlyMap<Resource, InverseRelation[]>;

  constructor(private readonly pipeline: Pipeline) {
    const { options, registry, storage } = pipeline;
    this.resource = compileLog(options, storage.transactions.orm);
    this.audited = new Set(registry.all().filter((resource) => resource.options.audit !== false && resource.id));
    this.#parents = groupBy([...this.audited].flatMap(childRelationsOf), ({ target }) => target);
  }

  covers(resource: Resource): boolean {
    return this.audited.has(resource) || this.#parents.has(resource);
  }

  async record(events: readonly ChangeEvent[], transport: Transport, options: AuditOptions): Promise<void> {
    const { resource } = events[0]!;
    const own = this.audited.has(resource) ? await this.#ownRowsOf(events, options) : [];
    const filed = (this.#parents.get(resource) ?? []).flatMap((relation) =>
      events.flatMap((event) => childRowsOf(relation, event, options)),
    );
    const entries = [...own, ...filed].map((row) => withTransport(row, transport));
    const rows = [...entries, ...(await fileNameRowsOf(this.pipeline, events))];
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
    const among = (name: keyof AuditRow, values: readonly unknown[]): Condition =>
      oneOf(columnOf(this.resource, name), values);
    const names = [resource.name, ...childRelationsOf(resource).map(logNameOf)];
    const where = and(among('resource', names), among('recordId', recordIds), among('superseded', [false]));
    const query = idQueryOf(this.resource);
    const columns = (['resource', 'recordId', 'requestId'] as const).map((name) => columnOf(this.resource, name).field);
    const [fields, sort] = [[...query.fields, ...columns], ascending([this.resource.id!])];
    const rows = ofEarlierRecords(
      resource,
      (await storage.find({ ...query, fields, where, sort })).rows,
      request?.requestId ?? null,
    );
    await markSuperseded(
      storage.transactions.em,
      rows.map(({ id }) => id as string),
    );
  }
}
