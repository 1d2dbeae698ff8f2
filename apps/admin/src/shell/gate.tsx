import { useQuery } from '@tanstack/react-query';
import { Spin } from 'antd';
import type { ApiMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { failureOf } from '../api/errors.js';
import { MetadataContext } from '../api/metadata.js';
import { requestJson } from '../api/providers.js';
import { forgetRecords, METADATA_KEY } from '../api/query-client.js';
import { SignIn } from './sign-in.js';
import { Failed } from './states.js';

/** Loads the metadata, and asks for a sign-in where the API tells callers apart. The address stays as it is. */
export function Gate({ children }: { children: ReactNode }): ReactNode {
  const { data, error, refetch } = useQuery({
    queryKey: METADATA_KEY,
    // Another tab may have signed in or out.
    refetchOnWindowFocus: true,
    queryFn: () => requestJson<ApiMetadata>('_meta'),
  });
  const isRefused = error && [401, 403].includes(failureOf(error).statusCode ?? 0);
  if (data && !isRefused && (data.signedIn || !data.features.auth))
    return <MetadataContext value={data}>{children}</MetadataContext>;

  const retry = async (): Promise<boolean> => {
    forgetRecords();
    const fresh = await refetch();
    return fresh.isSuccess && fresh.data.signedIn;
  };
  return (
    <main className="splash">
      {data || isRefused ? (
        <SignIn metadata={data} enter={retry} />
      ) : error ? (
        <Failed error={error} retry={refetch} />
      ) : (
        <Spin size="large" delay={300} />
      )}
    </main>
  );
}
