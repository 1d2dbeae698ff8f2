import { useQuery } from '@tanstack/react-query';
import type { DeleteEffect, ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { isBlank, type Row } from '../api/metadata.js';
import { requestJson } from '../api/providers.js';
import { queryClient } from '../api/query-client.js';
import { counted } from '../values/format.js';

const VERBS = { delete: 'deleted', change: 'unlinked' };

/** Says what else goes when some records are deleted for good. */
export function DeleteEffects({ resource, rows }: { resource: ResourceMetadata; rows: Row[] }): ReactNode {
  const ids = rows.map(({ id }) => String(id));
  const { data, error } = useQuery(
    {
      queryKey: ['delete-effects', resource.name, ids],
      queryFn: () =>
        requestJson<{ data: DeleteEffect[] }>(`_meta/${resource.name}/delete-effects`, { query: { 'ids[]': ids } }),
      gcTime: 0,
      retry: false,
      refetchOnWindowFocus: false,
    },
    // Ant Design draws its dialogs outside of Refine.
    queryClient,
  );
  const files = resource.fields
    .filter(({ file }) => file)
    .flatMap(({ name }) => rows.flatMap((row) => row[name]))
    .filter((id) => !isBlank(id));
  const lines = [
    ...(data?.data ?? []).map(
      ({ effect, label, count }) => `${label}: ${counted(count, 'record')} will be ${VERBS[effect]}`,
    ),
    ...(files.length > 0 ? [`${counted(files.length, 'attached file')} will be deleted`] : []),
  ];
  return (
    <div aria-live="polite">
      This cannot be undone. {error ? 'Related records may be deleted too.' : !data && 'Looking for what else goes…'}
      {lines.length > 0 && (
        <ul className="delete-effects">
          {lines.map((line) => (
            <li key={line}>{line}</li>
          ))}
        </ul>
      )}
    </div>
  );
}
