import { useMutation } from '@tanstack/react-query';
import type { ImportProgress, ImportReport } from 'nestjs-refine/client';
import { useEffect, useRef, useState } from 'react';
import { requestJson } from '../api/providers.js';
import { type ImportChoices, type ImportMode, sendImport } from './send-import.js';

const POLL_MS = 700;
/** If a cancel gets no answer for this long, the connection is closed, which stops the import too. */
const CANCEL_MS = 5_000;

interface Sending {
  choices: ImportChoices;
  mode: ImportMode;
  isRetry?: boolean;
}

export interface ImportRequest {
  /** What was last sent. */
  choices?: ImportChoices;
  isPending: boolean;
  isRetry: boolean;
  isCancelled: boolean;
  progress?: ImportProgress;
  report?: ImportReport;
  error: Error | null;
  /** A dry run replaces one that is under way. Any other import is not sent while one is. */
  send: (choices: ImportChoices, mode: Omit<ImportMode, 'importId'>) => void;
  /** Sends the very same request, which therefore has the same idempotency key. */
  retry: () => void;
  cancel: () => void;
  reset: () => void;
}

/** One dry run or import at a time, with its progress. */
export function useImportRequest(resource: string, onSettled?: () => void): ImportRequest {
  const running = useRef<{ abort: AbortController; mode: ImportMode }>(undefined);
  const [isCancelled, setCancelled] = useState(false);
  const mutation = useMutation({
    networkMode: 'always',
    onSettled,
    async mutationFn({ choices, mode, isRetry, abort }: Sending & { abort: AbortController }) {
      try {
        if (!isRetry) await choices.file.demandUnchanged();
        return await sendImport(resource, choices, mode, abort.signal);
      } finally {
        if (running.current?.abort === abort) running.current = undefined;
      }
    },
  });
  const { isPending, variables } = mutation;
  const progress = useProgress(isPending ? variables?.mode.importId : undefined, isCancelled, variables?.abort);
  // A check ends with its dialog. An import goes on.
  useEffect(() => {
    return () => {
      if (running.current?.mode.dryRun) running.current.abort.abort();
    };
  }, []);

  function start(sending: Sending): void {
    // A second click can come before the first has been rendered.
    if (running.current && !sending.mode.dryRun) return;
    running.current?.abort.abort();
    const abort = new AbortController();
    running.current = { abort, mode: sending.mode };
    if (!sending.isRetry) setCancelled(false);
    mutation.mutate({ ...sending, abort });
  }

  return {
    choices: variables?.choices,
    isPending,
    isRetry: variables?.isRetry ?? false,
    isCancelled,
    progress,
    report: mutation.data,
    error: mutation.error,
    send: (choices, mode) => start({ choices, mode: { ...mode, importId: randomId() } }),
    retry: () => start({ ...variables!, isRetry: true }),
    cancel: () => setCancelled(true),
    reset: mutation.reset,
  };
}

/** A cancel is repeated, as the request may reach another instance of the server than the import did. */
function useProgress(
  importId: string | undefined,
  cancels: boolean,
  abort?: AbortController,
): ImportProgress | undefined {
  const [latest, setLatest] = useState<ImportProgress & { importId: string }>();
  useEffect(() => {
    if (!importId) return;
    let isOver = false;
    const deadline = cancels ? setTimeout(() => abort?.abort(), CANCEL_MS) : undefined;
    let timer = setTimeout(() => void poll(), cancels ? 0 : POLL_MS);
    async function poll(): Promise<void> {
      const method = cancels ? 'DELETE' : 'GET';
      const progress = await requestJson<ImportProgress>(`_imports/${importId}`, { method }).catch(() => undefined);
      if (isOver) return;
      if (progress) clearTimeout(deadline);
      if (progress?.running) setLatest({ ...progress, importId: importId! });
      timer = setTimeout(() => void poll(), POLL_MS);
    }
    return () => {
      isOver = true;
      clearTimeout(timer);
      clearTimeout(deadline);
    };
  }, [importId, cancels, abort]);
  return latest?.importId === importId ? latest : undefined;
}

/** `crypto.randomUUID` is missing on a page that is not served over HTTPS. */
function randomId(): string {
  return [...crypto.getRandomValues(new Uint32Array(4))].map((word) => word.toString(36).padStart(7, '0')).join('');
}
