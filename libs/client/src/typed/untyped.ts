import type { AggregateGroup } from '../aggregates.js';
import type { ImportReport } from '../imports.js';
import type { Batch, Page } from './options.js';
import type { ResourceCalls } from './resource-client.js';

/** A record of an API whose types are not known. */
export interface UntypedRecord {
  id: string | number;
  [name: string]: unknown;
}

/** The calls that do not give one record. */
interface Results extends Record<
  `${'create' | 'update' | 'replace' | 'delete' | 'restore'}Many`,
  Promise<Batch<UntypedRecord>>
> {
  list: Promise<Page<UntypedRecord>>;
  iterate: AsyncGenerator<UntypedRecord, void>;
  getMany: Promise<UntypedRecord[]>;
  count: Promise<number>;
  aggregate: Promise<AggregateGroup[]>;
  delete: Promise<void>;
  related: UntypedCalls;
  action: Promise<unknown>;
  download: Promise<Blob>;
  export: Promise<Blob>;
  import: Promise<ImportReport>;
  subscribe: () => void;
}

/** The calls of a resource, for a client that was given no `Api`. Only the server checks their arguments. */
export type UntypedCalls = {
  [Name in keyof ResourceCalls<never>]: (
    ...args: unknown[]
  ) => Name extends keyof Results ? Results[Name] : Promise<UntypedRecord>;
};

/** As much of an `Api` as transactions and the audit log need. */
export type UntypedApi = Record<
  string,
  {
    id: UntypedRecord['id'];
    operations: string;
    read: UntypedRecord;
    create: Record<string, unknown>;
    update: Record<string, unknown>;
    relations: {};
  }
>;
