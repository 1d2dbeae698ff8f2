import type { LiveProvider } from '@refinedev/core';
import type { Api } from './api.js';
import type { LiveMessage } from './events.js';
import { parseJson } from './json.js';
import type { MetadataCache } from './metadata-cache.js';
import type { ReadIds } from './read-ids.js';

type Subscription = Parameters<LiveProvider['subscribe']>[0];

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 30_000;

export function createLiveProvider(api: Api, metadata: MetadataCache, readIds: ReadIds): LiveProvider {
  const subscriptions = new Set<Subscription>();
  let connection: AbortController | undefined;
  let retry: ReturnType<typeof setTimeout> | undefined;
  let pause = FIRST_PAUSE_MS;
  /** Whether changes may have gone by since the subscribers last read. */
  let missed = false;

  function disconnect(): void {
    clearTimeout(retry);
    connection?.abort();
    connection = undefined;
  }

  function connect(): void {
    disconnect();
    if (subscriptions.size === 0) return;
    const own = (connection = new AbortController());
    void listen(own)
      .catch(() => true)
      .then((again) => {
        if (own !== connection) return;
        missed = true;
        if (!again) return disconnect();
        // The jitter keeps the clients of a restarted server from all coming back at once.
        retry = setTimeout(connect, pause * (0.5 + Math.random()));
        pause = Math.min(pause * 2, LONGEST_PAUSE_MS);
      });
  }

  /** Ends with the connection, and says whether to try again. A refusal stands until the session or the page changes. */
  async function listen(own: AbortController): Promise<boolean> {
    const { signal } = own;
    if (!(await metadata.get()).features.live) return false;
    const { ok, status, body } = await api.fetch('_live', { signal, headers: { Accept: 'text/event-stream' } });
    if (!ok) return status >= 429;
    const reader = body!.pipeThrough(new TextDecoderStream()).getReader();
    let patience = LONGEST_PAUSE_MS;
    let rest = '';
    for (;;) {
      // A connection that a network has dropped in silence shows only by its missing heartbeats.
      const watchdog = setTimeout(() => own.abort(), patience);
      const { done, value } = await reader.read().finally(() => clearTimeout(watchdog));
      if (done) return true;
      const frames = (rest + value).split('\n\n');
      rest = frames.pop()!;
      for (const frame of frames) {
        const [, name, data] = /^event: (\w+)\ndata: (.*)/s.exec(frame) ?? [];
        if (name === 'change') deliver(parseJson(data!) as LiveMessage);
        if (name !== 'ready') continue;
        patience = (JSON.parse(data!) as { heartbeatMs: number }).heartbeatMs * 2 + 1000;
        pause = FIRST_PAUSE_MS;
        if (missed)
          for (const { channel, callback } of subscriptions)
            callback({ channel, type: '*', payload: {}, date: new Date() });
        missed = false;
      }
    }
  }

  function deliver({ resource, type, ids, date }: LiveMessage): void {
    const changed = new Set(ids.map(String));
    const wasRead = ids.some((id) => readIds.has(resource, id));
    for (const { channel, types, params, callback } of subscriptions) {
      const watched = params?.ids ?? (params?.id === undefined ? undefined : [params.id]);
      const mayHaveMoved = params?.subscriptionType === 'useOne' || params?.subscriptionType === 'useMany';
      const isWatched = (watched?.some((id) => changed.has(String(id))) ?? true) || (mayHaveMoved && wasRead);
      const isWanted = isWatched && (types.includes('*') || types.includes(type));
      // With no ids, any record may have come or gone.
      if (channel === `resources/${resource}` && (ids.length === 0 || isWanted))
        callback({ channel, type, payload: { ids }, date: new Date(date) });
    }
  }

  api.session.onChange(() => {
    missed = subscriptions.size > 0;
    connect();
  });

  return {
    subscribe(given) {
      const subscription = { ...given };
      subscriptions.add(subscription);
      if (!connection) connect();
      return subscription;
    },

    unsubscribe(subscription: Subscription) {
      subscriptions.delete(subscription);
      // A new page subscribes just after the old one has let go, and keeps the connection.
      setTimeout(() => {
        if (subscriptions.size > 0) return;
        missed = false;
        disconnect();
      }, FIRST_PAUSE_MS);
    },
  };
}
