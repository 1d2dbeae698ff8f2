import { kebabCase } from 'change-case';
import { ConfigurationError } from '../contract/errors.js';
import { HOOK_NAMES, type HookName } from '../contract/hooks.js';
import { checkOptions } from '../contract/option-schema.js';
import { ACTION_OPTIONS } from '../contract/resource-option-schemas.js';
import type { AnyEntity, Naming } from '../contract/resource-options.js';
import type { BoundHook, Resource, ResourceAction } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import type { Class } from '../contract/values.js';
import { declaredActions } from './declarations.js';
import { labelOf } from './naming.js';
import { shapeOfClass } from './shapes.js';

/** A `@RefineHooks` provider. Its instance is asked for on use, because it may itself depend on the resources. */
export interface HookProvider {
  type: Class;
  entity: AnyEntity;
  /** Known only once every provider has been made. */
  isSingleton(): boolean;
  instance(): Record<string, BoundHook>;
}

export function hooksOf(providers: readonly HookProvider[]): Resource['hooks'] {
  const hooks: Partial<Record<HookName, BoundHook[]>> = {};
  for (const provider of providers) {
    const prototype = provider.type.prototype as Record<string, unknown>;
    refuseMisspeltHooks(provider.type);
    for (const name of HOOK_NAMES) {
      if (typeof prototype[name] !== 'function') continue;
      (hooks[name] ??= []).push((context, next) => provider.instance()[name]!(context, next));
    }
  }
  return hooks;
}

function refuseMisspeltHooks(type: Class): void {
  for (const name of Object.getOwnPropertyNames(type.prototype)) {
    if (!/^(before|after|around)[A-Z]/.test(name) || name === 'beforeApplicationShutdown') continue;
    if (HOOK_NAMES.includes(name as HookName) || declaredActions.get(type)?.has(name)) continue;
    throw new ConfigurationError(
      `${type.name}.${name}`,
      `it looks like a hook, but would never be called.${suggest(name, HOOK_NAMES)}`,
      'Rename it',
    );
  }
}

export function actionsOf(
  providers: readonly HookProvider[],
  naming: Naming | false | undefined,
  hasKey: boolean,
): ResourceAction[] {
  const actions: ResourceAction[] = [];
  for (const provider of providers) {
    for (const [method, options] of declaredActions.get(provider.type) ?? []) {
      const path = `${provider.type.name}.${method}`;
      checkOptions(`${path}: `, ACTION_OPTIONS, options);
      const { name = kebabCase(method), on = 'record' } = options;
      if (!/^[\w-]+$/.test(name) || /^(attach|detach|list)-/.test(name)) {
        throw new ConfigurationError(
          path,
          `"${name}" cannot name an action`,
          'Use letters, digits and dashes, and start with none of attach-, detach- and list-',
        );
      }
      if (actions.some((other) => other.name === name && other.on === on)) {
        throw new ConfigurationError(path, `another action is named "${name}"`, 'Give one of them another `name`');
      }
      if (on === 'record' && !hasKey)
        throw new ConfigurationError(path, 'the resource has no key to find a record by', "Use `on: 'collection'`");
      const [output, extra] = [options.output].flat();
      const returnsList = Array.isArray(options.output);
      if (returnsList && (!output || extra))
        throw new ConfigurationError(path, 'the list in `output` must hold one class', 'Write it as `output: [Row]`');
      actions.push({
        name,
        on,
        label: options.label ?? labelOf(name),
        description: options.description,
        method: options.method ?? 'POST',
        writes: options.method !== 'GET',
        input: options.input && shapeOfClass(options.input, { naming }),
        output: output && shapeOfClass(output, { naming }),
        returnsList,
        access: options.access,
        run: (context) => provider.instance()[method]!(context),
      });
    }
  }
  return actions;
}
