import { exec, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';

const BOOT_TIMEOUT = 300_000;

/** Runs a command and gives its output, which a failure's message also holds. */
export async function shell(command, cwd) {
  try {
    return (await promisify(exec)(command, { cwd, maxBuffer: Infinity })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

/** Starts a server, calls `use` with the first loopback URL that it prints, and stops it. */
export async function withServer(command, { cwd, env }, use) {
  // A group of its own, so that the signal reaches the server behind npm and the shell.
  const server = spawn(command, { cwd, env: { ...process.env, ...env }, shell: true, detached: true });
  const closed = once(server, 'close');
  const stop = () => server.exitCode === null && server.signalCode === null && process.kill(-Number(server.pid));
  process.on('exit', stop);

  let output = '';
  const url = new Promise((resolve, reject) => {
    server.stderr.on('data', (chunk) => (output += chunk));
    server.stdout.on('data', (chunk) => {
      output += chunk;
      const printed = /(http:\/\/127\.0\.0\.1:\d+)\D/.exec(output);
      if (printed) resolve(printed[1]);
    });
    server.on('close', () => reject(new Error('It ended before it printed a URL.')));
    setTimeout(() => reject(new Error('It printed no URL in time.')), BOOT_TIMEOUT).unref();
  });

  try {
    await use(await url);
  } catch (error) {
    throw new Error(`"${command}" in ${cwd} failed. Its output:\n${output}`, { cause: error });
  } finally {
    process.off('exit', stop);
    stop();
    await closed;
  }
}
