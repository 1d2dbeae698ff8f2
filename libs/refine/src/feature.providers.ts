import type { FactoryProvider, InjectionToken } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import { REFINE_OPTIONS } from './contract/options.js';
import { Identity } from './transports/auth/identity.js';
import { Executor } from './core/executor.js';
import { Pipeline } from './core/operations/call.js';
import { features } from './features.js';
import { FeatureHost, type HostContext } from './features/feature-host.js';
import type { HttpContext } from './features/feature.js';
import { Redis } from './storage/redis/redis.js';
import { Dispatcher } from './transports/http/dispatcher.js';
import { Instances } from './transports/http/instances.js';
import { Pages } from './transports/http/pages.js';
import { RouteTable } from './transports/http/route-table.js';
import { Server } from './transports/http/server.js';
import { Documents } from './transports/openapi/documents.js';
import { OpenApi } from './transports/openapi/open-api.js';

const CONTEXT = Symbol('FeatureContext');
const HTTP_CONTEXT = Symbol('HttpContext');

/** The features, what they plug into, and the services that they offer to the app. */
export function featureProviders(): FactoryProvider[] {
  return [
    gathered<HttpContext>(HTTP_CONTEXT, {
      routes: RouteTable,
      pages: Pages,
      openApi: OpenApi,
      documents: Documents,
      dispatcher: Dispatcher,
      server: Server,
      config: ApplicationConfig,
    }),
    gathered<HostContext>(CONTEXT, {
      options: REFINE_OPTIONS,
      pipeline: Pipeline,
      executor: Executor,
      identity: Identity,
      redis: Redis,
      instances: Instances,
      http: HTTP_CONTEXT,
    }),
    {
      provide: FeatureHost,
      inject: [CONTEXT],
      useFactory: (context: HostContext) => new FeatureHost(features, context),
    },
    ...features
      .flatMap(({ services = [] }) => services)
      .map((type) => ({ provide: type, inject: [FeatureHost], useFactory: (host: FeatureHost) => host.service(type) })),
  ];
}

/** Provides an object whose properties are other providers. */
function gathered<T>(provide: InjectionToken, tokens: Record<keyof T, InjectionToken>): FactoryProvider {
  const names = Object.keys(tokens);
  return {
    provide,
    inject: Object.values(tokens),
    useFactory: (...values: unknown[]) => Object.fromEntries(names.map((name, index) => [name, values[index]])),
  };
}
