import { Header, HttpCode, UseFilters, UseInterceptors, UsePipes, Version } from '@nestjs/common';
import { remember } from '../contract/values.js';

type Decorator = ClassDecorator | MethodDecorator;

const probed = new WeakMap<object, unknown[]>();

/** The metadata of those of Nest's decorators that say how a route answers, and not whom. */
const ABOUT_ANSWERS = new Set(
  [Header('', ''), HttpCode(200), UseFilters(), UseInterceptors(), UsePipes(), Version('')].flatMap(metadataKeysOf),
);

/** Any metadata but Swagger's may be what a global guard looks for. */
export function onlyDocuments(decorator: Decorator): boolean {
  const keys = metadataKeysOf(decorator);
  return keys.length > 0 && keys.every(isOfSwagger);
}

/** Whether it adds a guard, or does something unknown, such as to name the roles for a global one. */
export function mayGuard(decorator: Decorator): boolean {
  const keys = metadataKeysOf(decorator);
  return keys.length === 0 || keys.some((key) => !isOfSwagger(key) && !ABOUT_ANSWERS.has(key));
}

function isOfSwagger(key: unknown): boolean {
  return typeof key === 'string' && key.startsWith('swagger/');
}

function metadataKeysOf(decorator: Decorator): unknown[] {
  return remember(probed, decorator, () => {
    const probe = class {
      handle(): void {}
    };
    const descriptor = Object.getOwnPropertyDescriptor(probe.prototype, 'handle')!;
    try {
      (decorator as ClassDecorator)(probe);
    } catch {
      (decorator as MethodDecorator)(probe.prototype, 'handle', descriptor);
    }
    return [probe, descriptor.value as object].flatMap((target) => Reflect.getOwnMetadataKeys(target) as unknown[]);
  });
}
