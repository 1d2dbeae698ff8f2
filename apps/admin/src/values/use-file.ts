import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import { request, requestJson } from '../api/providers.js';

export interface FileInfo {
  id: string;
  name: string;
  /** The media type, as the server told it from the content. */
  type: string;
  size: number;
}

/** What stands under an id never changes, and no other file may stand in for it while it loads. */
const IMMUTABLE = { staleTime: Infinity, placeholderData: undefined };

export const filePath = (id: string): string => `_files/${encodeURIComponent(id)}`;

export function useFileInfo(id: string): UseQueryResult<FileInfo> {
  return useQuery({
    ...IMMUTABLE,
    queryKey: ['file', id],
    queryFn: async ({ signal }) => (await requestJson<{ data: FileInfo }>(`${filePath(id)}/meta`, { signal })).data,
  });
}

/**
 * A picture as an image's `src`, as a plain address could not carry the token. It is a `data:` URL, because an SVG that
 * is opened from a `blob:` one would belong to the admin's origin.
 */
export function usePicture(id: string, enabled: boolean): string | undefined {
  return useQuery({
    ...IMMUTABLE,
    queryKey: ['picture', id],
    enabled,
    gcTime: 30_000,
    queryFn: async ({ signal }) => dataUrlOf(await (await request(filePath(id), { signal })).blob()),
  }).data;
}

function dataUrlOf(blob: Blob): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.addEventListener('load', () => resolve(reader.result as string));
    reader.addEventListener('error', () => reject(reader.error));
    reader.readAsDataURL(blob);
  });
}
