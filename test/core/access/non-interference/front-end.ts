import { once } from 'node:events';
import { JwtService } from '@nestjs/jwt';
import { ANONYMOUS } from '../../../../libs/refine/src/transports/auth/identity.js';
import { Pipeline } from '../../../../libs/refine/src/core/operations/call.js';
import { wholeRows } from '../../../../libs/refine/src/core/operations/rows.js';
import { ALWAYS } from '../../../../libs/refine/src/query/conditions.js';
import type { TestApp } from '../../../support/index.js';
import { follow } from '../../../support/live.js';
import type { Attempt, Draw } from './draw.js';

/** Tells the features that every row of a resource has changed, the unreadable ones too, and changes none. */
async function touchAll(app: TestApp, name: string, type: 'created' | 'updated' | 'deleted'): Promise<void> {
  const pipeline = app.app.get(Pipeline);
  const resource = pipeline.registry.find(name)!;
  const call = pipeline.call({ caller: ANONYMOUS, privilege: 'system', representation: 'entity' });
  await pipeline.storage.transaction(resource, async () => {
    const rows = [...(await wholeRows(call, resource, ALWAYS))].sort(([left], [right]) => Number(left) - Number(right));
    if (type !== 'created')
      await pipeline.changes.announce(
        resource,
        rows.map(([, row]) => row),
      );
    await call.publish(
      rows.map(([id, row]) => ({
        type,
        resource,
        id,
        before: type === 'created' ? undefined : row,
        after: type === 'deleted' ? undefined : row,
      })),
    );
  });
}

export const resourceMetadata = ({ resource }: Draw): Attempt => ({ run: (send) => send('GET', `/_meta/${resource}`) });

export function deleteEffects(draw: Draw): Attempt {
  const path = `/_meta/${draw.resource}/delete-effects?ids=${draw.ids().join()}`;
  return { run: (send) => send('GET', path) };
}

export function audit(draw: Draw): Attempt {
  const { dice } = draw;
  const isNested = dice.chance(30);
  const resource = isNested ? 'comments' : draw.resource;
  const type = dice.pick(['created', 'deleted'] as const);
  const query = isNested
    ? `resource=posts&recordId=${draw.id('posts')}&nested=true`
    : dice.pick([
        '',
        `resource=${resource}`,
        `resource=${resource}&recordId=${draw.id()}`,
        'total=estimate',
        'sort=operation',
      ]);
  return {
    async run(send, path, app) {
      await touchAll(app, resource, type);
      const { status, body } = await send('GET', `${path}?pageSize=50&${query}`);
      // A sequence counts everybody's entries, and a request's id is random.
      const data = body.data?.map((entry: object) => ({ ...entry, id: undefined, requestId: undefined }));
      return { status, text: JSON.stringify({ ...body, data }) };
    },
  };
}

export function live({ dice, resource, caller }: Draw, secret: string): Attempt {
  const type = dice.pick(['created', 'updated', 'deleted'] as const);
  return {
    async run(_send, path, app) {
      const { response, text, changes } = await follow(
        app.url + path,
        caller && new JwtService().sign(caller, { secret, expiresIn: '1y' }),
      );
      await touchAll(app, resource, type);
      // Everybody may read this tag, so it marks the end.
      await app.db.load('Tag', [{ id: 99, secret: false }]);
      await touchAll(app, 'tags', 'created');
      while (!changes().at(-1)?.endsWith('99')) await once(response, 'data');
      await app.db.delete('Tag', { id: 99 });
      response.destroy();
      return { status: response.statusCode!, text: text().replaceAll(':\n\n', '') };
    },
  };
}
