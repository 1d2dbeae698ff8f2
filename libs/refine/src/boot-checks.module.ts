import { Inject, Module, type OnApplicationBootstrap } from '@nestjs/common';
import { HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { Pipeline } from './core/operations/call.js';
import { FeatureHost } from './features/feature-host.js';
import { startLastAndStopFirst } from './patches/nest-hook-order.js';
import { DatabaseSetup } from './storage/database-setup.js';

/** Checks the database after every other module's hooks, in any of which the app may run its migrations. */
@Module({})
export class BootChecksModule implements OnApplicationBootstrap {
  constructor(
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Inject(HttpAdapterHost) private readonly host: HttpAdapterHost,
    @Inject(FeatureHost) private readonly features: FeatureHost,
    @Inject(Pipeline) private readonly pipeline: Pipeline,
    @Inject(DatabaseSetup) private readonly database: DatabaseSetup | null,
  ) {
    startLastAndStopFirst(modules, BootChecksModule);
  }

  async onApplicationBootstrap(): Promise<void> {
    await this.features.checkDatabase();
    const { storage, registry } = this.pipeline;
    if (await this.database?.check(Boolean(this.host.httpAdapter))) await storage.start(registry.compiled());
  }
}
