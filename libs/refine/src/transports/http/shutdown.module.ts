import { Inject, Module, type OnModuleDestroy } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { startLastAndStopFirst } from '../../patches/nest-hook-order.js';
import { Server } from './server.js';

/** Waits for the running requests before any other module is destroyed. */
@Module({})
export class ShutdownModule implements OnModuleDestroy {
  constructor(
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Inject(Server) private readonly server: Server,
  ) {
    startLastAndStopFirst(modules, ShutdownModule);
  }

  async onModuleDestroy(): Promise<void> {
    // A script has no server.
    if (this.server.adapter) await this.server.shutdown.drain(this.server.adapter.getHttpServer());
  }
}
