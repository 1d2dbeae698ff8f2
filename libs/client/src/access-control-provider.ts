import type { AccessControlProvider, BaseKey, DataProvider } from '@refinedev/core';
import type { ApiError } from './api.js';
import type { MetadataCache } from './metadata-cache.js';
import type { Permission, ResourceMetadata } from './metadata.js';
import { wordsOf } from './path-labels.js';

interface Judged {
  id: BaseKey;
  _can?: Record<string, boolean>;
}

const OPERATIONS: Record<string, string> = { show: 'read', edit: 'update', clone: 'create' };

export function createAccessControlProvider(
  data: Required<DataProvider>,
  metadata: MetadataCache,
): AccessControlProvider {
  const waiting = new Map<string, { ids: BaseKey[]; records: Promise<Judged[]> }>();

  /** The buttons of a table ask one by one, and share one request. */
  async function recordOf({ name: resource, permissions }: ResourceMetadata, id: BaseKey): Promise<Judged | undefined> {
    const meta = { can: true, fields: ['id'], deleted: permissions.restore === true ? 'include' : undefined };
    let batch = waiting.get(resource);
    if (!batch) {
      const ids: BaseKey[] = [];
      const records = new Promise((resolve) => setTimeout(resolve)).then(async () => {
        waiting.delete(resource);
        return permissions.list ? (await data.getMany<Judged>({ resource, ids, meta })).data : [];
      });
      waiting.set(resource, (batch = { ids, records }));
    }
    batch.ids.push(id);
    const listed = (await batch.records).find((record) => String(record.id) === String(id));
    if (listed) return listed;
    // A record may be readable without being in any list, or be in the caller's own part of the trash.
    const deleted = permissions.restore ? 'include' : undefined;
    return data.getOne<Judged>({ resource, id, meta: { ...meta, deleted } }).then(
      (answer) => answer.data,
      (error: ApiError) => {
        if (![403, 404, 405].includes(error.statusCode)) throw error;
        return undefined;
      },
    );
  }

  return {
    options: { buttons: { enableAccessControl: true, hideIfUnauthorized: true } },

    async can({ resource = '', action, params: { id, resource: item } = {} }) {
      const { resources } = await metadata.get();
      const described = Object.values(resources).find(({ name }) => name === (item?.name ?? resource));
      // A folder of the menu, or a page that this API does not serve.
      if (!described && (item?.children?.length || item?.meta?.local)) return { can: true };

      const deed = OPERATIONS[action] ?? action;
      const permission =
        described?.actions.find(({ name }) => name === action)?.permission ??
        (described?.permissions as Record<string, Permission> | undefined)?.[deed];
      let can = permission === true || permission === 'row';
      if (permission === 'row' && id !== undefined && deed !== 'create' && deed !== 'list') {
        const record = await recordOf(described!, id);
        can = record !== undefined && (record._can?.[deed] ?? record._can?.[action] ?? true);
      }
      return can ? { can } : { can, reason: `You may not ${wordsOf(action)} ${described?.label ?? resource}` };
    },
  };
}
