import { RequestContext } from '@mikro-orm/core';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import { LRUCache } from 'lru-cache';
import { demandOfCaller } from '../../core/access/caller-rule.js';
import type { Identity } from '../auth/identity.js';
import { anyone } from '../../core/access/rules.js';
import { digestOf } from '../http/caching.js';
import type { HttpRequest } from '../http/request.js';
import type { Page } from '../http/pages.js';
import type { Pipeline } from '../../core/operations/call.js';
import type { MetadataGuards } from './metadata-guards.js';
import type { OpenApi } from './open-api.js';
import { jsonOf } from './paced-json.js';
import { Semaphore } from './semaphore.js';

const MOST_DOCUMENTS = 64;
const MOST_BYTES = 64 * 1024 * 1024;
/** What a caller may see takes memory in proportion to the app, for as long as they wait for their document. */
const MOST_READERS = 8;

/** Gives each caller their document. Callers who see the same share one, which is made once. */
export class Documents {
  /** Hears of each failed request for the document, and gives the error to answer with. */
  onFailure?: (error: unknown, request: HttpRequest) => Promise<unknown>;
  readonly #readers = new Semaphore(MOST_READERS);
  /** A document is many times larger while it is made, so they are made one at a time. */
  readonly #builds = new Semaphore(1);
  readonly #pages = new LRUCache<string, Page>({
    max: MOST_DOCUMENTS,
    maxSize: MOST_BYTES,
    // However large they are, a few are kept: those are the ones that take longest to make.
    sizeCalculation: ({ body }) => Math.min(body.length, MOST_BYTES / 4),
  });

  constructor(
    private readonly pipeline: Pipeline,
    private readonly openApi: OpenApi,
    private readonly identity: Identity,
    private readonly guards: MetadataGuards,
  ) {}

  pageFor(request: HttpRequest, response: unknown): Promise<Page> {
    return this.#pageFor(request, response).catch(async (error: unknown) => {
      throw this.onFailure ? await this.onFailure(error, request) : error;
    });
  }

  async #pageFor(request: HttpRequest, response: unknown): Promise<Page> {
    const { auth, swagger } = this.pipeline.options;
    if (!auth || (swagger && swagger.access)) {
      await this.demandAccess(request, response);
      return this.#madeOnce('whole', () => this.openApi.document());
    }
    const page = await this.#inOrmContext(async () => {
      await this.guards.demand(request, response);
      const caller = await this.identity.callerOf(request);
      return this.#readers.run(async () => {
        const reader = await this.openApi.readerOf(this.pipeline.call({ caller, request, origin: {} }));
        return this.#madeOnce(digestOf(reader.key), () => this.openApi.documentFor(reader));
      });
    });
    return { ...page, headers: { Vary: 'Authorization, Cookie' } };
  }

  async #madeOnce(key: string, make: () => Promise<object>): Promise<Page> {
    const build = async (): Promise<Page> => {
      const page = pageOf(await jsonOf(await make()));
      this.#pages.set(key, page);
      return page;
    };
    // An earlier request may make it while this one waits.
    return this.#pages.get(key) ?? this.#builds.run(async () => this.#pages.get(key) ?? build());
  }

  /** Applies `swagger.access`. */
  async demandAccess(request: HttpRequest, response: unknown): Promise<void> {
    const rule = (this.pipeline.options.swagger || undefined)?.access;
    if (!rule || rule === anyone) return;
    const context = new ExecutionContextHost([request, response], Documents as never, this.pageFor.bind(this));
    await this.#inOrmContext(async () => demandOfCaller(rule, await this.identity.admit(context), request));
  }

  /** The ORM's middleware stays below the app's global prefix, and `auth.user` or a rule may ask the database. */
  #inOrmContext<T>(work: () => Promise<T>): Promise<T> {
    const em = this.pipeline.storage.transactions.orm?.em;
    return em && !RequestContext.getEntityManager(em.name) ? RequestContext.create(em, work) : work();
  }
}

function pageOf(body: Buffer): Page {
  return { type: 'application/json; charset=utf-8', body, tag: digestOf(body) };
}
