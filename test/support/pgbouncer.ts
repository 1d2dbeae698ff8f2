import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { freePort, unprivilegedUser } from './servers.mjs';

/** Starts PgBouncer in transaction mode, on loopback, with two connections to one database. */
export async function startPgBouncer(databaseUrl: string): Promise<{ url: string; stop: () => Promise<void> }> {
  const url = new URL(databaseUrl);
  const [user, password, name] = [url.username, url.password, url.pathname.slice(1)].map(decodeURIComponent);
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'refine-pgbouncer-'));
  chmodSync(folder, 0o755);
  const settings = [
    '[databases]',
    `${name} = host=${url.hostname} port=${url.port || 5432} user=${user}${password ? ` password='${password}'` : ''}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    'pool_mode = transaction',
    'default_pool_size = 2',
    'server_round_robin = 1',
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.join('\n'));

  const child = spawn('pgbouncer', ['pgbouncer.ini'], {
    ...unprivilegedUser(),
    cwd: folder,
    env: { PATH: `${process.env.PATH}${delimiter}/usr/sbin` },
  });
  try {
    await new Promise((resolve, reject) => {
      let log = '';
      child.stderr.on('data', (chunk) => (log += chunk).includes('process up') && resolve(undefined));
      child.on('exit', () => reject(new Error(`PgBouncer ended.\n${log}`)));
      child.on('error', (cause) =>
        reject(new Error('PgBouncer did not start. Install it (Debian: pgbouncer).', { cause })),
      );
    });
  } finally {
    rmSync(folder, { recursive: true });
  }

  url.host = `127.0.0.1:${port}`;
  const stop = async (): Promise<void> => {
    // To newer versions, a plain termination means waiting for the clients.
    child.kill('SIGQUIT');
    await once(child, 'exit');
  };
  return { url: url.href, stop };
}
