import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import type { Ready, ServerSettings, Usage } from './servers/serve.js';

/** A server from `servers/`, in a process of its own. */
export class ServerProcess {
  private constructor(
    private readonly child: ChildProcess,
    readonly origin: string,
    /** From the start of the process until it listened. */
    readonly bootMs: number,
  ) {}

  static async start(file: string, settings: ServerSettings): Promise<ServerProcess> {
    const child = fork(new URL(`servers/${file}.js`, import.meta.url), {
      execArgv: ['--expose-gc'],
      env: { ...process.env, NODE_ENV: 'production', BENCH_SERVER: JSON.stringify(settings) },
    });
    const { port, bootMs } = await nextMessage<Ready>(child);
    return new ServerProcess(child, `http://127.0.0.1:${port}`, bootMs);
  }

  /** The CPU time of all its threads so far, in microseconds. */
  async cpu(): Promise<number> {
    return (await this.ask('usage')).cpu;
  }

  /** Its memory after a full garbage collection, in bytes. */
  async memory(): Promise<NodeJS.MemoryUsage> {
    return (await this.ask('collect')).memory;
  }

  /** How far its resident memory rises above where it stood, at the most, while `work` runs. In bytes. */
  async extraMemory(work: () => Promise<unknown>): Promise<number> {
    const { rss } = await this.memory();
    // This makes the kernel start its high-water mark again.
    writeFileSync(`/proc/${this.child.pid}/clear_refs`, '5');
    await work();
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${this.child.pid}/status`, 'utf8'))![1]) * 1024 - rss;
  }

  /** The longest that its event loop is held while `work` runs, in milliseconds. */
  async longestStall(work: () => Promise<unknown>): Promise<number> {
    await this.ask('watch');
    await work();
    return (await this.ask('unwatch')).stallMs;
  }

  /** Writes a CPU profile of the time that `work` takes. */
  async profile(file: string, work: () => Promise<unknown>): Promise<void> {
    await this.ask('profile');
    await work();
    await this.ask({ saveProfile: file });
  }

  async stop(): Promise<void> {
    if (!this.child.connected) return;
    this.child.disconnect();
    await once(this.child, 'exit');
  }

  private ask(question: string | object): Promise<Usage> {
    this.child.send(question);
    return nextMessage(this.child);
  }
}

function nextMessage<T>(child: ChildProcess): Promise<T> {
  return new Promise((resolve, reject) => {
    const onExit = (code: number | null): void => reject(new Error(`${child.spawnargs.at(-1)} ended with ${code}`));
    child.once('exit', onExit).once('message', (message) => {
      child.off('exit', onExit);
      resolve(message as T);
    });
  });
}
