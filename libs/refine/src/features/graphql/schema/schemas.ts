import { hash } from 'node:crypto';
import type { GraphQLSchema } from 'graphql';
import { LRUCache } from 'lru-cache';
import { type Actor, type Call, EVERYTHING, type Pipeline, type Visibility, visibilityOf } from '../../core-api.js';
import { Semaphore } from '../../http-api.js';
import { runPaced } from '../paced.js';
import { buildSchema } from './build-schema.js';
import { Members, servedResources } from './members.js';
import { checkRootNames } from './names.js';
import { RequestReads } from './request-reads.js';
import type { RootFields } from './resource-types.js';
import { TypeNames } from './type-names.js';
import { Types } from './types.js';

const MOST_SCHEMAS = 64;
/** A resource has about 25 types, of some kilobytes each. */
const MOST_TYPES = 30_000;
const MOST_CALLER_BYTES = 4 * 1024 * 1024;
const CALLER_MS = 60_000;
/** What a caller may see takes memory in proportion to the app, for as long as they wait for their schema. */
const MOST_READERS = 8;
/** The claims that differ between two tokens of one caller. */
const PER_TOKEN = { iat: undefined, exp: undefined, nbf: undefined, jti: undefined };

/** Gives each caller their schema. Callers who see the same share one, which is made once. */
export class Schemas {
  readonly #anyClient: Call;
  readonly #names: TypeNames;
  #named?: Promise<unknown>;
  readonly #reads = new RequestReads();
  readonly #readers = new Semaphore(MOST_READERS);
  readonly #builds = new Semaphore(1);
  readonly #schemas = new LRUCache<string, GraphQLSchema>({
    max: MOST_SCHEMAS,
    maxSize: MOST_TYPES,
    // However large they are, a few are kept: those are the ones that take longest to make.
    sizeCalculation: (schema) => Math.min(Object.keys(schema.getTypeMap()).length, MOST_TYPES / 6),
  });
  /** The key of the schema that each caller had last. */
  readonly #byCaller = new LRUCache<string, string>({
    maxSize: MOST_CALLER_BYTES,
    sizeCalculation: (key, caller) => key.length + caller.length,
    ttl: CALLER_MS,
    ttlResolution: 0,
  });

  constructor(
    private readonly pipeline: Pipeline,
    private readonly subscriptionFields?: RootFields,
  ) {
    this.#anyClient = pipeline.call({ caller: { user: undefined, roles: [] } });
    const resources = servedResources(this.#anyClient);
    checkRootNames(resources);
    this.#names = new TypeNames(resources);
  }

  /**
   * The schema that the caller had within the last minute, which asks no rule. It may still have what they have lost
   * since, but the executor asks the rules for every operation.
   */
  recent(actor: Actor): GraphQLSchema | undefined {
    const caller = this.#callerKeyOf(actor);
    const key = caller && this.#byCaller.get(caller);
    return key ? this.#schemas.get(key) : undefined;
  }

  /** Asks the rules what the caller sees now. */
  current(actor: Actor): Promise<GraphQLSchema> {
    return this.#readers.run(async () => {
      let isRepeatable = true;
      const request = actor.request && this.#reads.watch(actor.request, () => (isRepeatable = false));
      const visibility = await visibilityOf(this.pipeline.call({ ...actor, request }));
      const key = hash('sha256', visibility.key, 'base64url');
      const caller = isRepeatable && this.#callerKeyOf(actor);
      if (caller) this.#byCaller.set(caller, key);
      return this.#schemas.get(key) ?? this.#builds.run(() => this.#madeOnce(key, visibility));
    });
  }

  /** All that any caller could see. */
  async whole(): Promise<GraphQLSchema> {
    return this.#build(EVERYTHING);
  }

  async #madeOnce(key: string, visibility: Visibility): Promise<GraphQLSchema> {
    // Where two types want one name, the whole schema settles it, so that it does not depend on who called first.
    await (this.#named ??= this.whole().then(() => true));
    // An earlier request may have made it while this one waited.
    const schema = this.#schemas.get(key) ?? (await this.#build(visibility));
    this.#schemas.set(key, schema);
    return schema;
  }

  async #build(visibility: Visibility): Promise<GraphQLSchema> {
    const types = new Types(new Members(visibility, this.#anyClient), this.#names);
    return runPaced(buildSchema(types, this.subscriptionFields));
  }

  #callerKeyOf({ caller: { user, roles }, request }: Actor): string | undefined {
    try {
      return JSON.stringify([user && { ...user, ...PER_TOKEN }, roles, this.#reads.valuesIn(request)]);
    } catch {
      // The app's own user object may hold a cycle or a `bigint`.
      return undefined;
    }
  }
}
