import type { OnApplicationShutdown, OnModuleDestroy, OnModuleInit } from '@nestjs/common';
import type { Redis as Client } from 'ioredis';
import { ConfigurationError } from '../../contract/errors.js';
import { logger } from '../../contract/log.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import type { RedisOptions } from '../../contract/options.js';
import { remember } from '../../contract/values.js';

/** The version of what is kept in Redis and sent through it. */
export const REDIS_FORMAT = 1;
const HEARTBEAT_MS = 1000;

/** The connections to Redis. While it is down or silent they refuse commands at once, and keep trying to connect. */
export class Redis implements OnModuleInit, OnModuleDestroy, OnApplicationShutdown {
  readonly client: Client;
  readonly #connections: Client[] = [];
  readonly #firstAttempts = new Map<Client, Promise<void>>();
  readonly #beats: (() => void)[] = [];
  #heartbeat?: NodeJS.Timeout;

  constructor(
    private readonly create: () => Client,
    private readonly prefix: string,
    readonly timeoutMs: number,
  ) {
    this.client = this.addConnection();
    this.#logOutages();
  }

  /** Null for an app that has no `redis`. */
  static async open(given: string | RedisOptions | undefined): Promise<Redis | null> {
    if (given === undefined) return null;
    const options = typeof given === 'string' ? { url: given } : given;
    const { url, prefix = 'refine', timeoutMs = 1000, connection } = options;
    if (url === undefined ? !connection : !/^rediss?:\/\//.test(url))
      throw new ConfigurationError('redis', 'it has no address', 'Give a URL that starts with redis:// or rediss://');
    const ioredis = await optionalPeer('ioredis', 'redis', () => import('ioredis'));
    const settings = {
      connectTimeout: timeoutMs * 2,
      retryStrategy: (attempts: number): number => Math.min(attempts * 100, 1000),
      // A failover has made this server a replica.
      reconnectOnError: ({ message }: Error): boolean => message.startsWith('READONLY'),
      ...connection,
      lazyConnect: true,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
      autoResendUnfulfilledCommands: false,
      autoResubscribe: false,
      commandTimeout: timeoutMs,
      socketTimeout: timeoutMs,
      disconnectTimeout: 0,
    };
    const create = (): Client => (url ? new ioredis.Redis(url, settings) : new ioredis.Redis(settings));
    return new Redis(create, prefix, timeoutMs);
  }

  get isUp(): boolean {
    return this.client.status === 'ready';
  }

  key(name: string): string {
    return `${this.prefix}:v${REDIS_FORMAT}:${name}`;
  }

  /** The version is in each message instead, so that an instance can tell when it has not understood one. */
  channel(name: string): string {
    return `${this.prefix}:${name}`;
  }

  /** Another connection, which opens and closes with the app. */
  addConnection(): Client {
    // The first connection speaks for all in the log.
    const connection = this.create().on('error', () => undefined);
    this.#connections.push(connection);
    return connection;
  }

  everySecond(beat: () => void): void {
    this.#beats.push(beat);
  }

  /** Resolves once a connection has been tried, as an app starts without Redis just as it would go on without it. */
  connect(connection = this.client): Promise<void> {
    return remember(this.#firstAttempts, connection, () => connection.connect().catch(() => undefined));
  }

  async onModuleInit(): Promise<void> {
    await Promise.all(this.#connections.map((connection) => this.connect(connection)));
    this.#heartbeat = setInterval(() => {
      // Only an unanswered command shows that a connection has gone silent.
      for (const connection of this.#connections) connection.ping().catch(() => undefined);
      for (const beat of this.#beats) beat();
    }, HEARTBEAT_MS).unref();
  }

  onModuleDestroy(): void {
    clearInterval(this.#heartbeat);
  }

  /** Only now, as the requests that were still running needed it. */
  onApplicationShutdown(): void {
    for (const connection of this.#connections) connection.disconnect();
  }

  #logOutages(): void {
    let failing = false;
    const warn = (cause: string): void => {
      if (!failing) logger.warn(`Redis is not available, and the API goes on without it: ${cause}`);
      failing = true;
    };
    this.client.on('error', ({ message, name }: Error) => warn(message || name));
    // A connection that is closed, and opens again at the first try, gives no error.
    this.client.on('reconnecting', () => warn('the connection was closed'));
    this.client.on('ready', () => {
      if (failing) logger.log('Redis is available again');
      failing = false;
    });
  }
}
