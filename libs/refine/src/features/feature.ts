import type { EntitySchema } from '@mikro-orm/core';
import type { ApplicationConfig } from '@nestjs/core';
import type { OptionSchemas } from '../contract/option-schema.js';
import type { Advertised, ModuleOptions } from '../contract/options.js';
import type { Awaitable, Class } from '../contract/values.js';
import type { Identity } from '../transports/auth/identity.js';
import type { Executor } from '../core/executor.js';
import type { Pipeline } from '../core/operations/call.js';
import type { Redis } from '../storage/redis/redis.js';
import type { Dispatcher } from '../transports/http/dispatcher.js';
import type { Instances } from '../transports/http/instances.js';
import type { Pages } from '../transports/http/pages.js';
import type { RouteTable } from '../transports/http/route-table.js';
import type { Server } from '../transports/http/server.js';
import type { Documents } from '../transports/openapi/documents.js';
import type { OpenApi } from '../transports/openapi/open-api.js';
import type { Scheduler } from './scheduler.js';

/**
 * A part of the module that the core does not know of. `Options` are the options that it adds to the module's, and
 * `Auth` those that it adds to `auth`. Only these two types are published.
 */
export interface Feature<Options extends object = object, Auth extends object = object> {
  /** @internal Checks its options. */
  readonly options?: OptionSchemas<Options>;
  /** @internal Checks its options inside `auth`. */
  readonly authOptions?: OptionSchemas<Auth>;
  /** @internal Its `refine_*` tables, which become part of `refineEntities`. */
  readonly tables?: readonly EntitySchema[];
  /** @internal The classes that an app may inject. `setup` returns an instance of each, even if the feature is off. */
  readonly services?: readonly Class[];
  /** @internal What front ends are told about it. */
  advertise?(options: FeatureOptions<Options, Auth>): Partial<Advertised>;
  /** @internal Adds its routes, interceptors, listeners and periodic tasks, or nothing if its option is off. */
  setup(context: FeatureContext<Options, Auth>): FeatureInstance | void;
}

/** The options that a list of features adds to the module's. */
export type OptionsOfAll<Features> = Features extends readonly [Feature<infer Options, infer _Auth>, ...infer Rest]
  ? Options & OptionsOfAll<Rest>
  : object;

/** The options that a list of features adds to `auth`. */
export type AuthOptionsOfAll<Features> = Features extends readonly [Feature<infer _Options, infer Auth>, ...infer Rest]
  ? Auth & AuthOptionsOfAll<Rest>
  : object;

/** @internal The core's options and the feature's own, already checked. */
export type FeatureOptions<Options, Auth> = ModuleOptions & Options & { auth?: Auth };

/** @internal What a feature plugs into. */
export interface FeatureContext<Options = object, Auth = object> {
  readonly options: FeatureOptions<Options, Auth>;
  /** The resources, their storage, and the changes to them. */
  readonly pipeline: Pipeline;
  /** Runs operations, and takes interceptors for all of them. */
  readonly executor: Executor;
  readonly identity: Identity;
  readonly scheduler: Scheduler;
  /** `null` without the option `redis`. */
  readonly redis: Redis | null;
  /** The app's own providers, from `start` on. */
  readonly instances: Instances;
  readonly http: HttpContext;
}

/** @internal */
export interface HttpContext {
  /** The routes of the API. */
  readonly routes: RouteTable;
  /** Routes at the root of the server, outside every prefix and guard. */
  readonly pages: Pages;
  readonly openApi: OpenApi;
  readonly documents: Documents;
  readonly dispatcher: Dispatcher;
  readonly server: Server;
  readonly config: ApplicationConfig;
}

/** @internal A feature in one app. The hooks are in the order in which they run. */
export interface FeatureInstance {
  readonly services?: readonly object[];
  /** Every provider exists. The database may not be migrated yet. */
  start?(): Awaitable<void>;
  /** The app has run its migrations. */
  checkDatabase?(): Awaitable<void>;
  /** Requests have finished and periodic tasks have stopped. The server is still open. */
  stop?(): Awaitable<void>;
  /** The server is closed. */
  close?(): Awaitable<void>;
}
