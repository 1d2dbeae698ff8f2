import { useQuery } from '@tanstack/react-query';
import { Spin } from 'antd';
import type { ApiMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { failureOf, isTransient } from '../api/errors.js';
import { MetadataContext } from '../api/metadata.js';
import { requestJson } from '../api/providers.js';
import { METADATA_KEY } from '../api/query-client.js';
import { useRefresh } from '../api/use-task.js';
import { Detachable } from './detachable.js';
import { SignIn } from './sign-in.js';
import { Failed } from './states.js';

/**
 * Loads the metadata, and asks for a sign-in where the API tells callers apart. When a session ends, its pages are
 * only put aside, so the same user finds them as they were. For any other, the client makes the tab start afresh.
 */
export function Gate({ children }: { children: ReactNode }): ReactNode {
  const refresh = useRefresh();
  const { data, error, refetch } = useQuery({
    queryKey: METADATA_KEY,
    queryFn: () => requestJson<ApiMetadata>('_meta'),
    retry: (failures, failure) => failures < 2 && isTransient(failure),
  });
  const isRefused = error !== null && [401, 403].includes(failureOf(error).statusCode ?? 0);
  const current = data && !isRefused && (data.signedIn || !data.features.auth) ? data : undefined;
  const [latest, setLatest] = useState(current);
  if (current && current !== latest) setLatest(current);

  async function enter(): Promise<boolean> {
    const fresh = await refetch();
    void refresh();
    return fresh.isSuccess && fresh.data.signedIn;
  }

  return (
    <>
      {latest && (
        <Detachable detached={!current}>
          <MetadataContext value={latest}>{children}</MetadataContext>
        </Detachable>
      )}
      {!current && (
        <main className="splash">
          {data || isRefused ? (
            <SignIn metadata={data} hasEnded={latest !== undefined} enter={enter} />
          ) : error ? (
            <Failed error={error} retry={refetch} />
          ) : (
            <Spin size="large" delay={300} />
          )}
        </main>
      )}
    </>
  );
}
