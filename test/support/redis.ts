import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { createServerFolder, findProgram, freePort } from './servers.mjs';

export type RedisServer = Awaited<ReturnType<typeof startRedis>>;

/** Starts Redis on loopback, where a test can kill it, freeze it and start it again on the same port. */
export async function startRedis() {
  const program = findProgram('redis-server');
  if (!program) throw new Error('redis-server is not on PATH. Install it (Debian: redis-server).');
  const port = await freePort();
  let child: ChildProcess | undefined;
  const { folder, stop } = createServerFolder('redis', () => child?.kill('SIGKILL'));

  /** With `fromSnapshot` it has what it had at the last `SAVE`. Otherwise it is empty. */
  const start = async ({ fromSnapshot = false } = {}): Promise<void> => {
    if (!fromSnapshot) rmSync(join(folder, 'dump.rdb'), { force: true });
    const started = (child = spawn(program, ['--bind', '127.0.0.1', '--port', String(port), '--save', ''], {
      cwd: folder,
    }));
    await new Promise((resolve, reject) => {
      let log = '';
      started.stdout.on('data', (chunk) => (log += chunk).includes('Ready to accept') && resolve(undefined));
      started.on('error', reject).on('close', () => reject(new Error(`Redis did not start.\n${log}`)));
    });
  };
  const kill = async (): Promise<void> => {
    child!.kill('SIGKILL');
    await once(child!, 'close');
  };
  /** Runs one command on a connection of its own. */
  const command = async (name: string, ...args: string[]): Promise<unknown> => {
    const client = new Redis(port, '127.0.0.1');
    return client.call(name, ...args).finally(() => client.disconnect());
  };

  await start();
  const [freeze, thaw] = [() => child!.kill('SIGSTOP'), () => child!.kill('SIGCONT')];
  return { url: `redis://127.0.0.1:${port}`, port, start, kill, freeze, thaw, command, stop };
}

/** Another way to a Redis. While it is cut, it swallows all that is sent, as a broken network does. */
export async function openRouteTo({ port }: RedisServer) {
  const sockets = new Set<Socket>();
  let isCut = false;
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from);
      from.setNoDelay().on('data', (chunk) => isCut || to.write(chunk));
      from.on('error', () => undefined).on('close', () => sockets.delete(from) && to.destroy());
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const hangUp = () => sockets.forEach((socket) => socket.destroy());
  return {
    url: `redis://127.0.0.1:${(server.address() as AddressInfo).port}`,
    cut: () => void (isCut = true),
    mend: () => {
      // They have lost bytes, which TCP never does.
      hangUp();
      isCut = false;
    },
    close: () => {
      server.close();
      hangUp();
    },
  };
}
