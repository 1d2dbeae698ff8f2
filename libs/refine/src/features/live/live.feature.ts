import { badQuery, quoted, signInRequired } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import { TEXT } from '../../contract/schema.js';
import { suggest } from '../../contract/suggest.js';
import type { Feature } from '../feature.js';
import { type Exchange, listParameter } from '../http-api.js';
import { EVENT_STREAM, LiveEvents } from '../shared/live/live-events.js';
import { LIVE_OPTIONS, type LiveFeatureOptions } from '../shared/live/options.js';
import type { EventWriter } from '../shared/live/subscriber.js';

/** Serves changes as server-sent events at `/_live`. */
export const liveFeature: Feature<LiveFeatureOptions> = {
  options: LIVE_OPTIONS,

  advertise: ({ live }) => ({ live: Boolean(live) }),

  setup(context) {
    if (!context.options.live) return;
    const { routes, openApi } = context.http;
    const events = LiveEvents.of(context);
    const { heartbeatMs } = events.options;
    const writer: EventWriter = {
      opened: (subscriber) =>
        subscriber.send('ready', { resources: [...subscriber.resources].map(({ name }) => name), heartbeatMs }),
      changed: (subscriber, message) => subscriber.send('change', message),
    };
    routes.add({
      name: 'live',
      method: 'GET',
      path: '_live',
      handle: async (exchange) => events.open(exchange, await resourcesOf(exchange), writer),
    });
    openApi.describe('live', ({ visibility }) =>
      !visibility.allowsSome('list')
        ? []
        : {
            summary: 'Follow changes',
            description:
              'Server-sent events: `ready`, then a `change` with `{resource, type, ids, date}` after each commit. `ids` is empty when a change to other records moved some into or out of the list, or too many have changed.',
            parameters: [listParameter('resources', TEXT, 'All that the caller may list, by default.')],
            responses: {
              200: {
                description: 'A stream that ends when the token does',
                content: { [EVENT_STREAM]: { schema: TEXT } },
              },
            },
          },
    );
    return { stop: () => events.close() };
  },
};

async function resourcesOf(exchange: Exchange): Promise<Set<Resource>> {
  const { call } = exchange;
  const names = exchange.takeList('resources');
  exchange.refuseRest();
  const listable = new Map<string, Resource>();
  for (const resource of call.pipeline.registry.all())
    if (resource.id && call.isOpen(resource, 'list') && (await call.access.allows(resource, 'list')))
      listable.set(resource.name, resource);
  if (listable.size === 0 && call.pipeline.options.auth && !call.actor.caller.user)
    throw signInRequired('follow changes');
  const stray = names?.find((name) => !listable.has(name));
  if (stray !== undefined)
    throw badQuery('resources', `there is no resource ${quoted(stray)} to follow.${suggest(stray, listable.keys())}`);
  return new Set(names?.map((name) => listable.get(name)!) ?? listable.values());
}
