import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { MikroORM } from '@mikro-orm/core';
import { ResourceRegistry } from 'nestjs-refine';
import { type Application, createApplication } from './application.js';
import type { Command } from './command.js';
import { claimEmbeddedDatabase } from './database.js';
import { Failure, reasonOf } from './failure.js';
import { isLoopback, LOOPBACK_ORIGIN, refuseForeignHosts } from './loopback.js';
import { prepareSchema } from './schema/prepare-schema.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Serves until a signal comes, and then closes the app. */
export async function serve(command: Command): Promise<void> {
  const address = await checkAddress(command);
  const application = await createApplication(command);
  const { app, database, options, openByDefault } = application;
  if (openByDefault && !isLoopback(address))
    throw new Failure(
      `With --host ${command.host}, other machines could read and write all of the data. Give \`auth\` in the file of --config, or \`auth: false\` if that is meant.`,
    );
  if (openByDefault) app.use(refuseForeignHosts(command.host));
  if (!command.database) claimEmbeddedDatabase(command);

  // A signal must not cut short the making of the embedded database's files. A server may keep the boot waiting for long.
  const earlySignal = command.database ? undefined : nextSignal();
  const orm = app.get<MikroORM>(MikroORM);
  try {
    for (const addition of await prepareSchema(orm, database, command)) console.log(`Added ${addition}`);
    app.enableCors({ origin: LOOPBACK_ORIGIN, credentials: !options.auth });
    await app.listen(command.port, command.host);
  } catch (error) {
    await orm.close(true).catch(() => {});
    throw error;
  }
  const signalled = earlySignal ?? nextSignal();
  console.log(await addressesOf(application));
  await signalled;
  await app.close();
}

/** The listeners stay, since Ctrl+C under npx comes twice. */
function nextSignal(): Promise<unknown> {
  return new Promise((resolve) => SIGNALS.forEach((signal) => process.on(signal, resolve)));
}

/** Before any change to the database, and without Nest's stack trace. Gives the host's IP address. */
async function checkAddress({ port, host }: Command): Promise<string> {
  const probe = createServer().listen(port, host);
  try {
    await once(probe, 'listening');
  } catch (error) {
    throw new Failure(
      (error as NodeJS.ErrnoException).code === 'EADDRINUSE'
        ? `Port ${port} is in use. Choose another with --port.`
        : `Cannot listen on ${host}, port ${port}: ${reasonOf(error)}.`,
    );
  }
  const { address } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return address;
}

async function addressesOf({ app, options }: Application): Promise<string> {
  const url = await app.getUrl();
  const pathOf = (name: string): string => `${options.prefix ?? ''}/${name}`.split('/').filter(Boolean).join('/');
  const graphql = options.graphql === true ? {} : options.graphql;
  const served = [
    options.admin && 'admin',
    options.swagger !== false && 'swagger',
    graphql && graphql.graphiql !== false && 'graphiql',
    graphql && pathOf(graphql.path ?? 'graphql'),
    options.mcp && pathOf('mcp'),
  ];
  const resources = app.get(ResourceRegistry).all();
  const paths = [...served.filter((path) => typeof path === 'string'), ...resources.map(({ name }) => pathOf(name))];
  return [`Serving at ${url}`, ...paths.map((path) => `  ${url}/${path}`)].join('\n');
}
