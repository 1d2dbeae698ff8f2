import { badQuery, quoted, RefineException } from '../../contract/errors.js';
import { arrayOf, choiceOf, INTEGER, objectOf, TEXT } from '../../contract/schema.js';
import { scopeOf } from '../../core/operations/call.js';
import { isListed } from '../../core/operations/visibility/permissions.js';
import type { Exchange } from '../http/exchange.js';
import type { Reply } from '../http/route.js';
import type { RouteTable } from '../http/route-table.js';
import type { OpenApi } from '../openapi/open-api.js';
import { listParameter } from '../openapi/parameters.js';
import { json } from '../openapi/types.js';

/** Lets a front end say what else a delete would take, before it asks whether to go ahead. */
export function addDeleteEffectsRoute(routes: RouteTable, openApi: OpenApi): void {
  routes.add({ name: 'deleteEffects', method: 'GET', path: '_meta/:resource/delete-effects', handle });
  const effect = objectOf({ effect: choiceOf('delete', 'change'), resource: TEXT, label: TEXT, count: INTEGER });
  openApi.describe('deleteEffects', ({ guarded }) => ({
    summary: 'Count the other records that deleting some for good would delete or change',
    parameters: [{ ...listParameter('ids', TEXT, 'The records to delete'), required: true }],
    responses: {
      200: { description: 'Of those that the caller may list', content: json(objectOf({ data: arrayOf(effect) })) },
    },
    errors: guarded ? [403, 404] : [404],
  }));
}

async function handle(exchange: Exchange): Promise<Reply> {
  const { call, request } = exchange;
  const name = request.params.resource!;
  const resource = call.pipeline.registry.find(name);
  if (!resource || !isListed(call, resource))
    throw new RefineException('not_found', `There is no resource ${quoted(name)}`);
  exchange.scope = scopeOf(resource);
  const data = await exchange.execute('previewDelete', () => {
    const ids = exchange.takeList('ids');
    if (!ids) throw badQuery('ids', 'it must name the records to delete');
    exchange.refuseRest();
    return { ids };
  });
  return { body: { data }, headers: { 'Cache-Control': 'private, no-cache' } };
}
