import { useQuery } from '@tanstack/react-query';
import { Spin } from 'antd';
import type { ApiMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { failureOf } from '../api/errors.js';
import { MetadataContext } from '../api/metadata.js';
import { requestJson } from '../api/providers.js';
import { SignIn } from './sign-in.js';
import { Failed } from './states.js';

/** Loads the metadata, and asks for a sign-in where the API tells callers apart. The address stays as it is. */
export function Gate({ children }: { children: ReactNode }): ReactNode {
  const { data, error, refetch } = useQuery({
    queryKey: ['metadata'],
    queryFn: () => requestJson<ApiMetadata>('_meta'),
  });
  if (data && (data.signedIn || !data.features.auth)) return <MetadataContext value={data}>{children}</MetadataContext>;

  const isRefused = error && [401, 403].includes(failureOf(error).statusCode ?? 0);
  const retry = async (): Promise<boolean> => (await refetch()).data?.signedIn === true;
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
