import type { BaseKey } from '@refinedev/core';
import { type Api, ApiError, type Parameters } from './api.js';
import type { ResourceMetadata } from './metadata.js';
import { pathOf, splitIds } from './query.js';
import { differing, isObject, isRelation, type Member, membersOf, type Values } from './values.js';

type HeaderValues = Record<string, string>;

/** A record as it is stored, and the header that makes a write fail once it no longer is. */
export interface Version {
  record: Values;
  precondition?: HeaderValues;
}

/** Nothing for a resource that `/_meta` does not describe. */
export async function resourceNamed(api: Api, name: string): Promise<ResourceMetadata | undefined> {
  const { resources } = await api.metadata();
  return Object.hasOwn(resources, name) ? resources[name] : undefined;
}

/** Throws a 412 unless some records are as they were shown. For one, it gives the header that holds a write to that. */
export async function ifUnchanged(
  api: Api,
  name: string,
  shown: object,
  headers?: HeaderValues,
): Promise<HeaderValues> {
  const resource = await resourceNamed(api, name);
  return (resource && (await new Versions(api, resource, headers).confirm([shown as Values].flat()))) ?? {};
}

/** Reads records as they are now, in the shape in which the user was shown them. */
export class Versions {
  constructor(
    private readonly api: Api,
    private readonly resource: ResourceMetadata,
    private readonly headers?: HeaderValues,
  ) {}

  /** The tag is read first, so it never stands for a later state than the values do. */
  async current(id: BaseKey, like: Values = {}): Promise<Version> {
    const { name, fields } = this.resource;
    const path = pathOf(name, id);
    const { answer, headers } = await this.api.exchange<{ data: Values }>(path, { headers: this.headers, fresh: true });
    const record = answer.data;
    const lazy = fields.filter((field) => field.lazy && field.name in like && !(field.name in record));
    for (const query of [this.#includes([like]), lazy.map((field): Parameters[0] => ['fields', field.name])])
      if (query.length > 0) Object.assign(record, await this.#read(path, query));
    const tag = headers.get('ETag');
    return { record, precondition: tag ? { 'If-Match': tag } : undefined };
  }

  async confirm(shown: readonly Values[]): Promise<HeaderValues | undefined> {
    const members = membersOf(this.resource);
    const first = await this.#look(shown);
    const changesIn = (row: Values): Member[] => differing(members, row, first.records.get(row.id) ?? {});
    const suspects = shown.filter((row) => changesIn(row).length > 0);
    if (suspects.length === 0) return first.version?.precondition;

    // A value may differ at each read, as a signed URL does, or between a list and a read of one record.
    const second = await this.#look(shown);
    const plain = first.version?.record ?? {};
    let isSteady = true;
    for (const row of suspects) {
      const unsteady = differing(members, first.records.get(row.id)!, second.records.get(row.id) ?? {});
      const changed = changesIn(row)
        .filter((member) => !unsteady.includes(member))
        .filter((member) => !(member.name in plain) || differing([member], row, plain).length > 0);
      if (changed.length > 0) throw this.#changed(row, changed);
      isSteady &&= unsteady.length === 0;
    }
    return isSteady ? first.version?.precondition : undefined;
  }

  /** A record that is gone is left out. The write then says so itself, or repeats the answer that was lost. */
  async #look(rows: readonly Values[]): Promise<{ version?: Version; records: Map<unknown, Values> }> {
    const { name, permissions } = this.resource;
    const ids = rows.map(({ id }) => id as BaseKey);
    const version = ids.length === 1 ? await this.current(ids[0]!).catch(unlessRefused) : undefined;
    const includes = this.#includes(rows);
    const reads = permissions.list
      ? splitIds(ids).map((some) => this.#read(`${name}/batch`, [...some, ...includes]))
      : ids.map((id) => this.#read(pathOf(name, id), includes).catch(unlessRefused));
    const found = (await Promise.all(reads)).flatMap<Values>((some) => some ?? []);
    return { version, records: new Map(found.map((record) => [record.id, { ...version?.record, ...record }])) };
  }

  async #read(path: string, query: Parameters): Promise<Values> {
    return (await this.api.request<{ data: Values }>(path, { query, headers: this.headers, fresh: true })).data;
  }

  #includes(records: readonly Values[]): Parameters {
    return includedIn(membersOf(this.resource), records).map((path) => ['include', path]);
  }

  #changed(row: Values, members: readonly Member[]): ApiError {
    const { labelField } = this.resource;
    const name = labelField !== 'id' && row[labelField] ? `“${row[labelField] as string}”` : `#${row.id as BaseKey}`;
    const labels = members.map(({ label }) => label).join(', ');
    const message = `${name} has changed since it was shown (${labels}). Check it, and try again.`;
    return new ApiError(message, 412, 'precondition_failed');
  }
}

/** The paths of the members and nested children that some records hold. */
function includedIn(members: readonly Member[], records: readonly Values[]): string[] {
  return members.filter(isRelation).flatMap((relation) => {
    const { name, includable, toMany, nested } = relation;
    const values = records.filter((record) => name in record).map((record) => record[name]);
    if (!includable || !(toMany || nested) || values.length === 0) return [];
    return [name, ...includedIn(membersOf(relation), values.flat().filter(isObject)).map((path) => `${name}.${path}`)];
  });
}

function unlessRefused(error: ApiError): undefined {
  if (![403, 404, 405].includes(error.statusCode)) throw error;
}
