import { JwtService } from '@nestjs/jwt';
import { expect, it, onTestFinished } from 'vitest';
import { useFolder } from '../features/files/support.js';
import { appOptions, SECRET } from './app.js';
import { bytesOf, loadRows } from './fixtures.js';
import { startApp } from '../support/index.js';
import { follow } from '../support/live.js';
import { startRedis } from '../support/redis.js';

const folder = useFolder();

it('passes on a change that version 1 sent through Redis', async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const options = appOptions({ folder: folder.path });
  const app = await startApp({ ...options, refine: { ...options.refine, live: true, redis: redis.url } });
  onTestFinished(() => app.close());
  await loadRows(app);

  const stream = await follow(
    `${app.url}/_live`,
    new JwtService({ secret: SECRET, signOptions: { expiresIn: '1y' } }).sign({ sub: 'ada' }),
  );
  await redis.command('publish', 'refine:live:resource:invoices', String(bytesOf('live-message.json')));
  expect(await stream.until('invoices created 2')).toEqual(['invoices created 2']);
});
