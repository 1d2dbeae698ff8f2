import { get, type IncomingMessage } from 'node:http';
import type { LiveMessage } from 'nestjs-refine/client';
import { onTestFinished, vi } from 'vitest';

export interface LiveStream {
  response: IncomingMessage;
  /** All that has arrived. */
  text: () => string;
  /** The changes so far, as `posts updated 1,2`. */
  changes: () => string[];
  /** Waits for a change, and gives all the changes up to it. Changes keep their order, so no earlier one is still to come. */
  until: (change: string) => Promise<string[]>;
  closed: Promise<void>;
}

/** Opens a stream of server-sent events, which is closed when the test ends. */
export async function follow(url: string, token?: string, headers: Record<string, string> = {}): Promise<LiveStream> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const all = { accept: 'text/event-stream', ...headers, ...(token && { authorization: `Bearer ${token}` }) };
    const request = get(url, { headers: all, agent: false }, resolve).on('error', reject);
    onTestFinished(() => void request.destroy());
  });
  let text = '';
  response.setEncoding('utf8').on('data', (chunk: string) => (text += chunk));
  const changes = () =>
    [...text.matchAll(/^event: change\ndata: (.*)\n\n/gm)]
      .map(([, data]) => JSON.parse(data!) as LiveMessage)
      .map(({ resource, type, ids }) => `${resource} ${type} ${ids.join()}`);
  const until = (change: string) =>
    vi.waitFor(
      () => {
        if (!changes().includes(change)) throw new Error(`"${change}" is not among: ${changes().join('; ')}`);
        return changes();
      },
      { timeout: 10_000, interval: 10 },
    );
  const closed = new Promise<void>((resolve) => response.on('close', resolve).on('error', () => undefined));
  return { response, text: () => text, changes, until, closed };
}
