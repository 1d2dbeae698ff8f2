import { MikroORM } from '@mikro-orm/core';
import { getMikroORMToken, MikroOrmModule } from '@mikro-orm/nestjs';
import type { DynamicModule, FactoryProvider, InjectionToken, Provider } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { checkConditions } from './core/access/check-conditions.js';
import { Identity } from './transports/auth/identity.js';
import { REFINE_OPTIONS, type ModuleOptions, type RefineStaticOptions } from './contract/options.js';
import type { AnyEntity } from './contract/resource-options.js';
import { Dispatcher } from './transports/http/dispatcher.js';
import { Instances } from './transports/http/instances.js';
import { Pages } from './transports/http/pages.js';
import { resourceRoutes } from './transports/http/resource-routes.js';
import { RouteBinder } from './transports/http/route-binder.js';
import { RouteTable } from './transports/http/route-table.js';
import { Server } from './transports/http/server.js';
import { QueryChecker } from './transports/hand-written/query-checker.js';
import { addMetadataRoutes } from './transports/metadata/routes.js';
import { Documents } from './transports/openapi/documents.js';
import { MetadataGuards } from './transports/openapi/metadata-guards.js';
import { OpenApi } from './transports/openapi/open-api.js';
import { SwaggerPages } from './transports/openapi/swagger-pages.js';
import { Executor } from './core/executor.js';
import { Pipeline } from './core/operations/call.js';
import { Changes } from './core/operations/changes.js';
import { getResourceToken } from './transports/service/inject-resource.js';
import { ResourceService } from './transports/service/resource.service.js';
import { compileResources } from './resource/compile.js';
import { optionsDeclaredOn } from './resource/declarations.js';
import { ResourceRegistry } from './resource/registry.js';
import { DatabaseSetup } from './storage/database-setup.js';
import { IndexAdvisor } from './storage/postgres/index-advisor.js';
import { Redis } from './storage/redis/redis.js';
import { Storage } from './storage/storage.js';
import { Transactions } from './storage/transactions.js';
import { hookProvidersIn, servedEntitiesIn } from './discovery.js';

/** The layers know nothing of Nest's injector. This is where they are put together. */
function built(provide: new (...args: never[]) => unknown, ...inject: InjectionToken[]): FactoryProvider {
  return { provide, inject, useFactory: (...args: never[]) => new provide(...args) };
}

export function coreProviders({ contextName }: RefineStaticOptions): FactoryProvider[] {
  const orm = { token: contextName ? getMikroORMToken(contextName) : MikroORM, optional: true };
  return [
    {
      provide: ResourceRegistry,
      inject: [REFINE_OPTIONS, ModulesContainer, orm],
      useFactory(options: ModuleOptions, modules: ModulesContainer, instance?: MikroORM): ResourceRegistry {
        const entities = servedEntitiesIn(modules, options);
        const providers = hookProvidersIn(modules);
        const registry = new ResourceRegistry(
          compileResources({ entities, options, orm: instance, providers }),
          entities,
        );
        registry.compiled().forEach(checkConditions);
        for (const { entity } of providers) registry.get(entity);
        return registry;
      },
    },
    {
      provide: Transactions,
      inject: [orm],
      useFactory: (instance?: MikroORM) => new Transactions(instance),
    },
    { provide: Identity, inject: [REFINE_OPTIONS], useFactory: ({ auth }: ModuleOptions) => new Identity(auth) },
    {
      provide: RouteTable,
      inject: [Server],
      useFactory(server: Server): RouteTable {
        const table = new RouteTable();
        table.addForResources((resource, mount) => resourceRoutes(resource, mount, server));
        return table;
      },
    },
    {
      provide: Storage,
      inject: [Transactions, REFINE_OPTIONS],
      useFactory: (transactions: Transactions, { postgres }: ModuleOptions) => new Storage(transactions, postgres),
    },
    {
      provide: DatabaseSetup,
      inject: [Transactions, ResourceRegistry, REFINE_OPTIONS],
      async useFactory(
        transactions: Transactions,
        registry: ResourceRegistry,
        { databaseTimeoutMs }: ModuleOptions,
      ): Promise<DatabaseSetup | null> {
        const setup = transactions.orm
          ? new DatabaseSetup(transactions.orm, registry.compiled(), databaseTimeoutMs, transactions.limiter.shares)
          : null;
        await setup?.configure();
        return setup;
      },
    },
    built(IndexAdvisor, Transactions, ResourceRegistry),
    { provide: Redis, inject: [REFINE_OPTIONS], useFactory: ({ redis }: ModuleOptions) => Redis.open(redis) },
    built(Changes),
    built(Instances, ModuleRef, ModulesContainer),
    built(Pipeline, REFINE_OPTIONS, ResourceRegistry, Storage, Changes),
    built(Server, HttpAdapterHost, REFINE_OPTIONS),
    built(Executor, Pipeline),
    built(Dispatcher, Executor, Identity, Server, ApplicationConfig),
    built(RouteBinder, ResourceRegistry, RouteTable, Dispatcher, Server, ModulesContainer, ApplicationConfig),
    built(Pages, Server),
    built(OpenApi, Pipeline, RouteBinder, Server, ModulesContainer, ApplicationConfig),
    { provide: Symbol('MetadataRoutes'), inject: [RouteTable, OpenApi], useFactory: addMetadataRoutes },
    built(QueryChecker, Pipeline, Identity, Dispatcher),
    built(MetadataGuards, ModuleRef, ModulesContainer, ApplicationConfig),
    built(Documents, Pipeline, OpenApi, Identity, MetadataGuards),
    built(SwaggerPages, REFINE_OPTIONS, OpenApi, Documents, Pages, ApplicationConfig),
  ];
}

/** Each entity's `ResourceService` and repository. */
export function entityProviders(entities: readonly AnyEntity[], { contextName }: RefineStaticOptions): Provider[] {
  const mapped = entities.filter((entity) => !optionsDeclaredOn(entity)?.store);
  // This also tells `autoLoadEntities` of them.
  const repositories = (MikroOrmModule.forFeature(mapped as never[], contextName) as DynamicModule)
    .providers as FactoryProvider[];
  return [
    // They wait for the registry, whose error for an unknown entity or a missing ORM says what to do.
    ...repositories.map((provider) => ({
      ...provider,
      inject: [{ token: provider.inject![0] as InjectionToken, optional: true }, ResourceRegistry],
    })),
    ...entities.map((entity) => ({
      provide: getResourceToken(entity),
      inject: [Executor, Identity],
      useFactory: (executor: Executor, identity: Identity) =>
        new ResourceService(executor.pipeline.registry.get(entity), executor, identity),
    })),
  ];
}
