import type { AuditLogProvider, DataProvider } from '@refinedev/core';
import { ApiError } from './api.js';
import type { AuditEntry } from './events.js';

/** An entry with the names that Refine's own logs have. Its `action` is the custom action, or else the operation. */
export interface AuditLog extends AuditEntry {
  action: string;
  date: string;
  data: AuditEntry['after'];
  previousData: AuditEntry['before'];
  author: { id: string; name: string | null } | null;
  meta: { id: string };
}

export function createAuditLogProvider(data: DataProvider): AuditLogProvider {
  return {
    // The server has written the entry, in the change's own transaction.
    create: () => Promise.resolve(null),

    update: () => Promise.reject(new ApiError('The audit log cannot be changed', 405)),

    async get({ resource, action, meta = {}, author = {} }): Promise<AuditLog[]> {
      const equals = (field: string, value: unknown): { field: string; operator: 'in'; value: string[] } => ({
        field,
        operator: 'in',
        value: [value ?? []].flat().map(String),
      });
      const { data: entries } = await data.getList<AuditEntry>({
        resource: '_audit',
        pagination: {
          currentPage: meta.currentPage as number | undefined,
          pageSize: (meta.pageSize as number | undefined) ?? 100,
        },
        filters: [
          equals('resource', resource),
          equals('recordId', meta.id ?? meta.ids),
          equals('userId', author.id),
          equals('userName', author.name),
          equals(
            /^(create|update|delete|restore|purge)(Many)?$/.test(action ?? '') ? 'operation' : 'action',
            action?.replace(/Many$/, ''),
          ),
        ],
      });
      return entries.map((entry) => ({
        ...entry,
        action: entry.action ?? entry.operation,
        date: entry.createdAt,
        data: entry.after,
        previousData: entry.before,
        author: entry.userId === null ? null : { id: entry.userId, name: entry.userName },
        meta: { id: entry.recordId },
      }));
    },
  };
}
