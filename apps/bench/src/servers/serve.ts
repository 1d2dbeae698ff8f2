import { writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';

export const JWT_SECRET = 'a secret that only the benchmark uses, on loopback';

/** Every contender keeps ten connections open, so that waiting for its turn costs it nothing. */
export const POOL = { min: 10, max: 10 };

export type Adapter = 'fastify' | 'express';

/** `guarded` asks for a JWT and confines the caller to one site's posts. `audited` adds the audit log and live events. */
export type App = 'guarded' | 'audited' | 'orders';

export interface ServerSettings {
  url: string;
  adapter: Adapter;
  /** The blog with no sign-in, by default. */
  app?: App;
  postgres?: { compiled?: boolean; prepare?: boolean };
  graphql?: boolean;
  resources?: number;
  createsTables?: boolean;
}

export interface Ready {
  port: number;
  bootMs: number;
}

export interface Usage {
  cpu: number;
  memory: NodeJS.MemoryUsage;
  /** The longest between `watch` and `unwatch`. */
  stallMs: number;
}

export function readSettings(): ServerSettings {
  return JSON.parse(process.env.BENCH_SERVER!) as ServerSettings;
}

/** Tells the benchmark where this server listens, answers its questions, and ends when it does. */
export function announce(server: Server): void {
  const inspector = new Session();
  const stalls = watchStalls();
  const answer = async (question: string | { saveProfile: string }): Promise<void> => {
    if (question === 'collect') globalThis.gc?.();
    if (question === 'watch') stalls.start();
    if (question === 'unwatch') stalls.stop();
    if (question === 'profile') {
      inspector.connect();
      await inspector.post('Profiler.enable');
      await inspector.post('Profiler.start');
    }
    if (typeof question === 'object') {
      writeFileSync(question.saveProfile, JSON.stringify((await inspector.post('Profiler.stop')).profile));
      inspector.disconnect();
    }
    const { user, system } = process.cpuUsage();
    process.send!({ cpu: user + system, memory: process.memoryUsage(), stallMs: stalls.longest } satisfies Usage);
  };
  process.on('message', (question: string) => void answer(question));
  process.on('disconnect', () => process.exit());
  process.send!({ port: (server.address() as AddressInfo).port, bootMs: performance.now() } satisfies Ready);
}

/** Times the gaps between the runs of a timer. */
function watchStalls(): { longest: number; start(): void; stop(): void } {
  let timer: NodeJS.Timeout | undefined;
  let last = 0;
  const note = (): void => {
    stalls.longest = Math.max(stalls.longest, performance.now() - last);
    last = performance.now();
  };
  const stalls = {
    longest: 0,
    start(): void {
      [stalls.longest, last] = [0, performance.now()];
      timer = setInterval(note, 2);
    },
    stop(): void {
      note();
      clearInterval(timer);
    },
  };
  return stalls;
}
