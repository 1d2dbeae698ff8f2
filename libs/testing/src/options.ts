import type { Options } from '@mikro-orm/core';
import type { INestApplication, ModuleMetadata } from '@nestjs/common';
import type { TestingModuleBuilder } from '@nestjs/testing';
import type { RefineOptions, RefineUser } from 'nestjs-refine';

/** A part of an app, which `createTestApp` gives the ORM's module and `RefineModule`. */
export interface TestModule extends Pick<ModuleMetadata, 'imports' | 'providers' | 'controllers'> {
  /** What is served, beside what the `imports` serve by `RefineModule.forFeature`. */
  resources?: RefineOptions['resources'];
  /** What the ORM maps, beside the `resources` and the entities that they lead to. */
  entities?: Options['entities'];
  /** The other options of `RefineModule.forRoot`. */
  refine?: RefineOptions;
}

/** The options of `createTestApp`. */
export interface TestAppOptions {
  /** Replaces providers or guards: `(builder) => builder.overrideProvider(Mailer).useValue(fake)`. */
  override?: (builder: TestingModuleBuilder) => unknown;
  /** Does what `main.ts` does before it listens, such as `setGlobalPrefix`. */
  setup?: (app: INestApplication) => unknown;
  /** Options of MikroORM, over the app's own. With a `driver`, they name the database in place of the embedded one. */
  orm?: Partial<Options>;
  /** `false` leaves the database empty, for an app that runs its migrations as it starts. */
  createTables?: boolean;
  /** Makes a real token for `as(user)`, which then passes through all of the app's own authentication. */
  token?: (user: RefineUser) => string | Promise<string>;
}
