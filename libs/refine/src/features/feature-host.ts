import type { OnApplicationShutdown, OnModuleDestroy, OnModuleInit } from '@nestjs/common';
import type { Class } from '../contract/values.js';
import type { Feature, FeatureContext, FeatureInstance } from './feature.js';
import { Scheduler } from './scheduler.js';

export type HostContext = Omit<FeatureContext, 'scheduler'>;

/** Sets up the features of one app in the order given, and passes Nest's lifecycle on to them. */
export class FeatureHost implements OnModuleInit, OnModuleDestroy, OnApplicationShutdown {
  readonly #scheduler = new Scheduler();
  readonly #instances: FeatureInstance[];

  constructor(features: readonly Feature[], context: HostContext) {
    this.#instances = features.map((feature) => feature.setup({ ...context, scheduler: this.#scheduler }) ?? {});
  }

  service(type: Class): object | undefined {
    return this.#instances.flatMap(({ services = [] }) => services).find((service) => service instanceof type);
  }

  async onModuleInit(): Promise<void> {
    for (const instance of this.#instances) await instance.start?.();
    this.#scheduler.start();
  }

  async checkDatabase(): Promise<void> {
    for (const instance of this.#instances) await instance.checkDatabase?.();
  }

  async onModuleDestroy(): Promise<void> {
    await this.#scheduler.stop();
    for (const instance of this.#instances) await instance.stop?.();
  }

  async onApplicationShutdown(): Promise<void> {
    for (const instance of this.#instances) await instance.close?.();
  }
}
