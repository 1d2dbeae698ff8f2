import { useOnError } from '@refinedev/core';
import { useQuery, type UseQueryResult } from '@tanstack/react-query';

/** Loads once for each visit, as a form must not change under the user's hands, and if asked when the tab comes back. */
export function useSnapshot<T>(
  key: unknown[],
  load: () => Promise<T>,
  refetchOnWindowFocus: 'always' | false = false,
): UseQueryResult<T> {
  const { mutate: onError } = useOnError();
  return useQuery({
    queryKey: ['snapshot', ...key],
    queryFn: () =>
      load().catch((error: unknown) => {
        onError(error);
        throw error;
      }),
    gcTime: 0,
    staleTime: Infinity,
    refetchOnWindowFocus,
    placeholderData: undefined,
  });
}
