// What the throwaway servers share. Plain JavaScript, so that scripts can import it on Node 20 with no build.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { constants, tmpdir } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';

/**
 * The path of a program on PATH, or in one of `otherFolders`.
 *
 * @param {string} name
 * @param {string[]} [otherFolders]
 * @returns {string | undefined}
 */
export function findProgram(name, otherFolders = ['/usr/sbin']) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), ...otherFolders];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/**
 * A temporary folder for a server. `stop` calls `endServer` and removes the folder, and so does the end of this process.
 *
 * @param {string} name
 * @param {() => void} endServer
 * @returns {{ folder: string, stop: () => void }}
 */
export function createServerFolder(name, endServer) {
  const folder = mkdtempSync(join(tmpdir(), `refine-${name.toLowerCase()}-`));
  const stop = () => {
    process.off('exit', stop).off('SIGINT', exitOnSignal).off('SIGTERM', exitOnSignal);
    endServer();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  const exitOnSignal = (signal) => process.exit(128 + constants.signals[signal]);
  process.on('exit', stop).on('SIGINT', exitOnSignal).on('SIGTERM', exitOnSignal);
  return { folder, stop };
}

/**
 * Runs a server in the foreground, in a temporary folder and on a free port, until its output says that it is ready.
 *
 * @param {object} server
 * @param {string} server.name
 * @param {string} server.program
 * @param {string} server.install How to get the program, for when it is missing.
 * @param {(folder: string, port: number) => string[] | Promise<string[]>} server.prepare Gives the program's arguments.
 * @param {string} server.readyText
 * @returns {Promise<{ port: number, stop: () => void }>}
 */
export async function startServer({ name, program, install, prepare, readyText }) {
  const path = isAbsolute(program) ? program : findProgram(program);
  if (!path) throw new Error(`${name}'s ${program} is not on PATH. Install it (${install}).`);

  let child;
  const { folder, stop } = createServerFolder(name, () => child?.kill('SIGKILL'));
  try {
    const port = await freePort();
    child = spawn(path, await prepare(folder, port), { cwd: folder, stdio: ['ignore', 'pipe', 'pipe'] });
    await new Promise((resolve, reject) => {
      let log = '';
      const read = (chunk) => {
        log = log.slice(-4_000) + chunk;
        if (log.includes(readyText)) resolve(undefined);
      };
      child.stdout.on('data', read);
      child.stderr.on('data', read);
      child.on('error', reject).on('close', () => reject(new Error(`${name} did not start.\n${log}`)));
    });
    return { port, stop };
  } catch (error) {
    stop();
    throw error;
  }
}

/** PostgreSQL and PgBouncer refuse to run as root. */
export function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
