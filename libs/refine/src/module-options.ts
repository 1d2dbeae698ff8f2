import type { ConfigurableModuleAsyncOptions } from '@nestjs/common';
import { ConfigurationError } from './contract/errors.js';
import { RUNTIME_OPTIONS, STATIC_OPTIONS } from './contract/module-option-names.js';
import { type NamesOf, refuseUnknownOptions } from './contract/option-names.js';
import { checkOptions, optionsOf } from './contract/option-schema.js';
import type { CoreRuntimeOptions, ModuleOptions, RefineStaticOptions } from './contract/options.js';
import { type FEATURES, features } from './features.js';
import type { OptionsOfAll } from './features/feature.js';

/** The options that a factory may give. */
export interface RefineRuntimeOptions extends CoreRuntimeOptions, OptionsOfAll<typeof FEATURES> {}

/** The options of `RefineModule.forRoot`. */
export interface RefineOptions extends RefineStaticOptions, RefineRuntimeOptions {}

const FEATURE_OPTIONS = Object.assign({}, ...features.map(({ options }) => options));
const FEATURE_NAMES = Object.fromEntries(Object.keys(FEATURE_OPTIONS).map((name) => [name, true as const]));

/** The options of `RefineModule.forRootAsync`. Those that shape routes stand beside the factory. */
export type RefineAsyncOptions = RefineStaticOptions &
  ConfigurableModuleAsyncOptions<RefineRuntimeOptions, 'createRefineOptions'>;

const STATIC_NAMES = Object.keys(STATIC_OPTIONS) as (keyof RefineStaticOptions)[];
const FACTORY_OPTIONS: NamesOf<Omit<RefineAsyncOptions, keyof RefineStaticOptions>> = {
  useFactory: true,
  useClass: true,
  useExisting: true,
  inject: true,
  provideInjectionTokensFrom: true,
};

/** The options that stand beside a factory. */
export function staticOptionsOf(options: RefineAsyncOptions): RefineStaticOptions {
  const stray = Object.keys({ ...RUNTIME_OPTIONS, ...FEATURE_NAMES }).find(
    (name) => Reflect.get(options, name) !== undefined,
  );
  if (stray)
    throw new ConfigurationError(
      `RefineModule.forRootAsync: ${stray}`,
      'it is read only from the factory',
      'Return it from `useFactory`',
    );
  refuseUnknownOptions('RefineModule.forRootAsync: ', options, { ...STATIC_OPTIONS, ...FACTORY_OPTIONS });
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
  const options = { ...fixed, ...given };
  refuseUnknownOptions('RefineModule.', options, { ...STATIC_OPTIONS, ...RUNTIME_OPTIONS, ...FEATURE_NAMES });
  checkOptions(
    'RefineModule.',
    optionsOf(FEATURE_OPTIONS),
    Object.fromEntries(Object.entries(options).filter(([name]) => name in FEATURE_NAMES)),
  );
  const { auth } = options;
  if (!auth && auth !== false)
    throw new ConfigurationError(
      'RefineModule.auth',
      'it is missing, so anyone who can reach the API could read and write all of it',
      'Tell how callers are identified, as in `auth: { jwt: { secret: process.env.JWT_SECRET } }`, or write `auth: false` if the API is meant to be open',
    );
  return Object.freeze({ ...options, auth: auth || undefined }) as ModuleOptions;
}
