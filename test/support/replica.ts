import { execFile, execFileSync } from 'node:child_process';
import { chownSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { vi } from 'vitest';
import { findPostgresBinaries, startPostgres } from './postgres-server.mjs';
import { createServerFolder, freePort, unprivilegedUser } from './servers.mjs';

export type Replicated = Awaited<ReturnType<typeof startReplicated>>;

/** Starts a PostgreSQL of its own and a streaming replica of it, both on loopback. */
export async function startReplicated() {
  const primary = await startPostgres({ fsync: 'off' });
  const { folder, stop } = createServerFolder('replica', () => {
    if (existsSync(join(dataDir, 'postmaster.pid')))
      execFileSync(programAt('pg_ctl'), ['-D', dataDir, '--silent', '--mode=immediate', 'stop'], runOptions);
    primary.stop();
  });
  const dataDir = join(folder, 'data');
  const owner = unprivilegedUser();
  const runOptions = { ...owner, cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  const run = (program: string, ...args: string[]) =>
    promisify(execFile)(programAt(program), ['-D', dataDir, ...args], runOptions);

  const replicaUrl = new URL(primary.url);
  replicaUrl.port = String(await freePort());
  try {
    if (owner) chownSync(folder, owner.uid, owner.gid);
    await run('pg_basebackup', '--dbname', primary.url, '--write-recovery-conf', '--checkpoint=fast', '--no-sync');
    await run('pg_ctl', '--log', join(folder, 'log'), '--options', `-p ${replicaUrl.port}`, '--wait', 'start');
  } catch (error) {
    stop();
    throw error;
  }

  const [onPrimary, onReplica] = [sessionOn(primary.url), sessionOn(replicaUrl.href)];
  const until = (condition: string) =>
    vi.waitUntil(async () => (await onReplica(`select ${condition} as met`))[0].met, { timeout: 20_000, interval: 10 });
  /** Waits until the replica has all that is committed, and lets it go on if it was paused. */
  const catchUp = async (): Promise<void> => {
    await onReplica('select pg_wal_replay_resume()');
    const [{ lsn }] = await onPrimary('select pg_current_wal_flush_lsn() as lsn');
    await until(`pg_last_wal_replay_lsn() >= '${lsn}'`);
  };
  /** From now on the replica shows the database as it is now. */
  const pause = async (): Promise<void> => {
    await catchUp();
    await onReplica('select pg_wal_replay_pause()');
    await until("pg_get_wal_replay_pause_state() = 'paused'");
  };
  return { primaryUrl: primary.url, replicaUrl: replicaUrl.href, onPrimary, catchUp, pause, stop };
}

function programAt(name: string): string {
  return join(findPostgresBinaries()!, name);
}

/** Runs statements past the app, each on a connection of its own. */
function sessionOn(connectionString: string) {
  return async (statement: string) => {
    const client = new pg.Client({ connectionString });
    await client.connect();
    return (await client.query(statement).finally(() => client.end())).rows;
  };
}
