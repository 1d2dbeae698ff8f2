/** One change of one record, as `GET /_audit` lists it: `{data: AuditEntry[], total, meta}`, newest first. */
export interface AuditEntry {
  id: string;
  createdAt: string;
  resource: string;
  recordId: string;
  operation: 'create' | 'update' | 'delete' | 'restore' | 'purge';
  /** The custom action that made the change. */
  action: string | null;
  /** The caller's `sub`. Null for an anonymous caller, and for the system. */
  userId: string | null;
  userName: string | null;
  /**
   * The values that the reader may see: all of them for a create and a delete, and those that changed for an update.
   * A many-to-many relation has its removed members in `before`, and its added ones in `after`.
   */
  before: Record<string, unknown> | null;
  after: Record<string, unknown> | null;
  /** The names of the files that those values hold, by id. */
  files?: Record<string, string>;
  /** With `nested=true`, on the entry of a child: the relation that it belongs to. */
  relation?: string;
  /** How the change came in. `code` is the app's own. Null on an entry from before the log kept this. */
  transport: 'rest' | 'graphql' | 'mcp' | 'code' | null;
  method: string | null;
  url: string | null;
  ip: string | null;
  requestId: string | null;
}

/** The data of one `change` event of `GET /_live`. */
export interface LiveMessage {
  resource: string;
  /** A restored record is `created`. One that the caller could list before a change, and no longer can, is `deleted`. */
  type: 'created' | 'updated' | 'deleted';
  /** Empty when a change to other records has moved some of these into or out of the caller's list. */
  ids: (string | number)[];
  date: string;
}
