import { randomBytes } from 'node:crypto';
import type { Redis } from '../storage-api.js';
import type { OutageNotices } from './outage-notices.js';
import type { TagVersions } from './tag-versions.js';
import { EVERYTHING, type Tag } from './tags.js';

/** Versions are random and in one hash, so a Redis that has lost them cannot come to the same ones again. */
export class RedisTagVersions implements TagVersions {
  readonly #key: string;
  /** Whether it has voided every entry since it connected. Redis may have come back with versions from the past. */
  #voided = false;

  constructor(
    private readonly redis: Redis,
    private readonly notices: OutageNotices,
  ) {
    this.#key = redis.key('cache:versions');
    redis.client.on('close', () => (this.#voided = false)).on('ready', () => void this.#voidAll());
    // Ahead of any write, so that none has to wait for the others to take notice.
    redis.everySecond(() => void (redis.isUp || notices.renew()));
  }

  async stampOf(tags: readonly Tag[]): Promise<string | undefined> {
    if (!this.redis.isUp) return undefined;
    if (!this.#voided) await this.#voidAll();
    const [versions, notice] = await Promise.all([
      this.redis.client.hmget(this.#key, ...tags).catch(() => undefined),
      this.notices.lastIfQuiet(),
    ]);
    if (!versions || notice === undefined || !this.#voided) return undefined;
    if (versions[tags.indexOf(EVERYTHING)] !== null) return [notice, ...versions].join();
    await this.#voidAll();
    return undefined;
  }

  async change(tags: Iterable<Tag>): Promise<void> {
    // Migrations and seeds may write before the app has started.
    await this.redis.connect();
    if (!(await this.#write(tags))) await this.notices.suspendAll();
  }

  async #voidAll(): Promise<void> {
    this.#voided = await this.#write([EVERYTHING]);
  }

  #write(tags: Iterable<Tag>): Promise<boolean> {
    const version = randomBytes(9).toString('base64url');
    return this.redis.client.hset(this.#key, new Map([...tags].map((tag) => [tag, version]))).then(
      () => true,
      () => false,
    );
  }
}
