import 'reflect-metadata';
import type { Server } from 'node:http';
import type { INestApplication } from '@nestjs/common';

/**
 * The last line of a fixture that `buildApp` runs. `create` gets what `start` was given, and returns an app that does
 * not listen yet. It listens on loopback, at `settings.port` if there is one.
 */
export async function serveInProcess<Settings>(
  create: (settings: Settings) => Promise<INestApplication<Server>>,
): Promise<void> {
  // It must not outlive a test run that was killed, nor be kept alive by the channel to it.
  process.on('disconnect', () => process.exit(1));
  const settings = JSON.parse(process.argv[2]!) as Settings & { port?: number };
  const app = await create(settings);
  app.getHttpServer().keepAliveTimeout = 0;
  await app.listen(settings.port ?? 0, '127.0.0.1');
  process.send!(await app.getUrl());
  process.channel!.unref();
}
