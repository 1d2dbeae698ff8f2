import type { Type } from '@nestjs/common';
import type { ModuleRef, ModulesContainer } from '@nestjs/core';

/** Gives the instance of a class that an option names: the app's provider if there is one, or else a new one. */
export class Instances {
  constructor(
    private readonly moduleRef: ModuleRef,
    private readonly modules: ModulesContainer,
  ) {}

  /** It must wait for `onModuleInit`, when every provider exists. */
  async of<T>(type: Type<T>): Promise<T> {
    const isProvider = [...this.modules.values()].some((module) => module.providers.has(type));
    return isProvider ? this.moduleRef.get(type, { strict: false }) : this.moduleRef.create(type);
  }
}
