import type { ConfigurableModuleAsyncOptions } from '@nestjs/common';
import { ConfigurationError } from './contract/errors.js';
import { anything, checkOptions, either, off, optionsOf } from './contract/option-schema.js';
import {
  type Advertised,
  AUTH_OPTIONS,
  type CoreAuthOptions,
  type CoreRuntimeOptions,
  type ModuleOptions,
  type RefineStaticOptions,
  RUNTIME_OPTIONS,
  STATIC_OPTIONS,
} from './contract/options.js';
import { type FEATURES, features } from './features.js';
import type { AuthOptionsOfAll, OptionsOfAll } from './features/feature.js';

/** The module's option `auth`. It needs at least one of `jwt`, `authenticate` and `guards`. */
export interface AuthOptions extends CoreAuthOptions, AuthOptionsOfAll<typeof FEATURES> {}

/** The options that a factory may give. */
export interface RefineRuntimeOptions extends CoreRuntimeOptions, OptionsOfAll<typeof FEATURES> {
  /** How callers are identified. The boot stops without it: `false` leaves the API open to anyone who can reach it. */
  auth?: AuthOptions | false;
}

/** The options of `RefineModule.forRoot`. */
export interface RefineOptions extends RefineStaticOptions, RefineRuntimeOptions {}

/** The options of `RefineModule.forRootAsync`. Those that shape routes stand beside the factory. */
export type RefineAsyncOptions = RefineStaticOptions &
  ConfigurableModuleAsyncOptions<RefineRuntimeOptions, 'createRefineOptions'>;

const STATIC_NAMES = Object.keys(STATIC_OPTIONS) as (keyof RefineStaticOptions)[];

const FROM_FACTORY = merged(
  RUNTIME_OPTIONS,
  { auth: either(off, optionsOf(merged(AUTH_OPTIONS, ...features.map(({ authOptions }) => authOptions)))) },
  ...features.map(({ options }) => options),
);

const MODULE_OPTIONS = optionsOf(merged(STATIC_OPTIONS, FROM_FACTORY));

const ASYNC_OPTIONS = optionsOf<
  RefineStaticOptions & Record<Exclude<keyof RefineAsyncOptions, keyof RefineStaticOptions>, unknown>
>({
  ...STATIC_OPTIONS,
  useFactory: anything,
  useClass: anything,
  useExisting: anything,
  inject: anything,
  provideInjectionTokensFrom: anything,
});

/** Checks what is given. Whether `auth` is given at all shows only once a factory has run. */
export function checkModuleOptions(options: RefineOptions): void {
  checkOptions('RefineModule.', MODULE_OPTIONS, { ...options, auth: options.auth ?? undefined });
}

/** The options that stand beside a factory. */
export function staticOptionsOf(options: RefineAsyncOptions): RefineStaticOptions {
  const stray = Object.keys(FROM_FACTORY).find((name) => Reflect.get(options, name) !== undefined);
  if (stray)
    throw new ConfigurationError(
      `RefineModule.forRootAsync: ${stray}`,
      'it is read only from the factory',
      'Return it from `useFactory`',
    );
  checkOptions('RefineModule.forRootAsync: ', ASYNC_OPTIONS, options);
  return Object.fromEntries(STATIC_NAMES.map((name) => [name, options[name]]));
}

/** `given` is what the factory returned, if there is one. */
export function mergeOptions(fixed: RefineOptions, given: RefineOptions): ModuleOptions {
  const stray = STATIC_NAMES.find((name) => given[name] !== undefined);
  if (stray)
    throw new ConfigurationError(
      `RefineModule.forRootAsync: ${stray}`,
      'it shapes the routes, so it cannot come from the factory',
      'Give it beside `useFactory`',
    );
  checkModuleOptions(given);
  const { auth, ...rest } = { ...fixed, ...given };
  if (!auth && auth !== false)
    throw new ConfigurationError(
      'RefineModule.auth',
      'it is missing, so anyone who can reach the API could read and write all of it',
      'Tell how callers are identified, as in `auth: { jwt: { secret: process.env.JWT_SECRET } }`, or write `auth: false` if the API is meant to be open',
    );
  const advertised: Advertised = {
    auth: Boolean(auth),
    login: false,
    loginFields: [],
    captcha: false,
    audit: false,
    live: false,
    files: false,
    idempotency: false,
  };
  const options = Object.freeze({ ...rest, auth: auth || undefined, advertised });
  for (const feature of features) Object.assign(advertised, feature.advertise?.(options));
  return options;
}

function merged(...parts: readonly (object | undefined)[]): object {
  return Object.assign({}, ...parts) as object;
}
