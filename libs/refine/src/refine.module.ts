import { ConfigurableModuleBuilder, type DynamicModule, Inject, Module, type Type } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { logger } from './contract/log.js';
import { Identity } from './transports/auth/identity.js';
import { BootChecksModule } from './boot-checks.module.js';
import { ConfigurationError } from './contract/errors.js';
import { type ModuleOptions, REFINE_OPTIONS } from './contract/options.js';
import type { AnyEntity } from './contract/resource-options.js';
import { type Class, remember } from './contract/values.js';
import { coreProviders, entityProviders } from './core.providers.js';
import { hookProvidersIn } from './discovery.js';
import { featureProviders } from './feature.providers.js';
import { createControllers } from './transports/http/controller-factory.js';
import { Instances } from './transports/http/instances.js';
import { Pages } from './transports/http/pages.js';
import { RouteBinder } from './transports/http/route-binder.js';
import { ShutdownModule } from './transports/http/shutdown.module.js';
import {
  checkModuleOptions,
  mergeOptions,
  type RefineAsyncOptions,
  type RefineOptions,
  type RefineRuntimeOptions,
  staticOptionsOf,
} from './module-options.js';
import { Pipeline } from './core/operations/call.js';
import { classNameOf, classOf, declaredHooks, declaredResources } from './resource/declarations.js';
import { ThrowawayKey } from './throwaway-key.module.js';

type ModuleParts = Required<Pick<DynamicModule, 'imports' | 'controllers' | 'providers'>>;

interface Root {
  options: RefineOptions;
  mayHaveAuth: boolean;
}

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<RefineRuntimeOptions>()
  .setFactoryMethodName('createRefineOptions')
  .build();

/** `forFeature` may be called before `forRoot`, so it reads the root's options only when Nest scans it. */
let latestRoot: Root | undefined;
const featured = new WeakSet<object>();

@Module({})
class RefineFeatureModule {}

/**
 * Turns the decorated entities into routes, services and an OpenAPI document.
 *
 * @example
 * ```ts
 * const auth = { jwt: { secret: process.env.JWT_SECRET } };
 *
 * @Module({ imports: [MikroOrmModule.forRoot(ormOptions), RefineModule.forRoot({ resources: [Post], auth })] })
 * export class AppModule {}
 * ```
 */
@Module({})
export class RefineModule {
  /** @internal */
  constructor(
    @Inject(Pipeline) private readonly pipeline: Pipeline,
    @Inject(Identity) private readonly identity: Identity,
    @Inject(RouteBinder) private readonly binder: RouteBinder,
    @Inject(Instances) private readonly instances: Instances,
    @Inject(Pages) private readonly pages: Pages,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
  ) {}

  /** Serves the resources. Import it once. */
  static forRoot(options: RefineOptions = {}): DynamicModule {
    return rootModule({ options, mayHaveAuth: Boolean(options.auth) }, ConfigurableModuleClass.register({}));
  }

  /** The same, with the options that do not shape routes coming from a factory or a class. */
  static forRootAsync(options: RefineAsyncOptions): DynamicModule {
    return rootModule(
      { options: staticOptionsOf(options), mayHaveAuth: true },
      ConfigurableModuleClass.registerAsync(options),
    );
  }

  /** Serves more resources, from the module that they belong to. */
  static forFeature(entities: readonly AnyEntity[]): DynamicModule {
    for (const entity of entities) featured.add(classOf(entity));
    const parts = new WeakMap<Root, ModuleParts>();
    return scannedLater({ module: RefineFeatureModule, global: true }, () => {
      const root = latestRoot;
      if (!root)
        throw new ConfigurationError(
          'RefineModule.forFeature',
          'the app has no root module',
          'Import RefineModule.forRoot() in the app module',
        );
      return remember(parts, root, () => ({
        imports: root.options.imports ?? [],
        controllers: createControllers(entities, root.options, root.mayHaveAuth),
        providers: entityProviders(entities, root.options),
      }));
    });
  }

  /** @internal */
  configure(): void {
    this.pages.bind();
    this.binder.bind();
  }

  /** @internal */
  async onModuleInit(): Promise<void> {
    const { options, registry, storage } = this.pipeline;
    const instantiate = <T>(type: Type<T>): Promise<T> => this.instances.of(type);
    this.binder.finish();
    await this.identity.open(instantiate);
    await storage.open(registry.compiled(), (type) => instantiate(type as Type));
    const providers = hookProvidersIn(this.modules);
    const scoped = providers.find((provider) => !provider.isSingleton());
    if (scoped)
      throw new ConfigurationError(
        scoped.type.name,
        'it is request-scoped, or depends on a provider that is',
        "Use the hook context's `request` instead",
      );
    if (!options.resources) this.#reportLateResources();
    this.#reportUnlistedHooks(providers.map(({ type }) => type));
  }

  /** It is no error, as an app may load hooks that only some of its configurations use. */
  #reportUnlistedHooks(listed: readonly Class[]): void {
    const served = new Set(this.pipeline.registry.compiled().map(({ entity }) => classOf(entity)));
    for (const [type, entity] of declaredHooks) {
      if (!served.has(classOf(entity)) || listed.some((other) => other === type || other.prototype instanceof type))
        continue;
      logger.warn(`${type.name}: its hooks and actions do not run. List it in a module's \`providers\`.`);
    }
  }

  #reportLateResources(): void {
    const served = new Set(this.pipeline.registry.all().map(({ entity }) => classOf(entity)));
    const late = [...declaredResources.keys()].filter(
      (entity) => !served.has(classOf(entity)) && !featured.has(classOf(entity)),
    );
    if (late.length > 0)
      logger.warn(
        `${late.map(classNameOf).join(', ')}: loaded too late to get routes. List the resources in \`resources\`.`,
      );
  }
}

function rootModule(root: Root, runtime: DynamicModule): DynamicModule {
  const { options } = root;
  let parts: ModuleParts | undefined;
  latestRoot = root;
  return scannedLater({ module: RefineModule, global: true }, () => {
    latestRoot = root;
    if (parts) return parts;
    checkModuleOptions(options);
    const entities =
      options.resources ?? [...declaredResources.keys()].filter((entity) => !featured.has(classOf(entity)));
    const merged = {
      provide: REFINE_OPTIONS,
      inject: [MODULE_OPTIONS_TOKEN, { token: ThrowawayKey, optional: true }],
      useFactory(given: RefineOptions, key?: ThrowawayKey): ModuleOptions {
        const all = mergeOptions(options, given);
        return key ? key.fillIn(all) : all;
      },
    };
    return (parts = {
      imports: [...(options.imports ?? []), BootChecksModule, ShutdownModule],
      controllers: createControllers([undefined, ...entities], options, root.mayHaveAuth),
      providers: [
        ...runtime.providers!,
        merged,
        ...coreProviders(options),
        ...entityProviders(entities, options),
        ...featureProviders(),
      ],
    });
  });
}

/** Leaves a module's parts to be made when Nest scans it, by which time every imported file has been loaded. */
function scannedLater(module: DynamicModule, partsOf: () => ModuleParts): DynamicModule {
  return {
    ...module,
    get imports(): ModuleParts['imports'] {
      return partsOf().imports;
    },
    get controllers(): ModuleParts['controllers'] {
      return partsOf().controllers;
    },
    get providers(): ModuleParts['providers'] {
      return partsOf().providers;
    },
    get exports(): DynamicModule['exports'] {
      return partsOf().providers;
    },
  };
}
