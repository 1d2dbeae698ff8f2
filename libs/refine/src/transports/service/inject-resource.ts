import { Inject } from '@nestjs/common';
import type { AnyEntity } from '../../contract/resource-options.js';
import { remember } from '../../contract/values.js';
import { classNameOf, classOf } from '../../resource/declarations.js';

const tokens = new WeakMap<object, symbol>();

/** The injection token of an entity's `ResourceService`, for `app.get` and for overriding it in a test. */
export function getResourceToken(entity: AnyEntity): symbol {
  return remember(tokens, classOf(entity), () => Symbol(`ResourceService<${classNameOf(entity)}>`));
}

/**
 * Injects an entity's `ResourceService`.
 *
 * @example
 * ```ts
 * constructor(@InjectResource(Post) private readonly posts: ResourceService<Post>) {}
 * ```
 */
export function InjectResource(entity: AnyEntity): ParameterDecorator & PropertyDecorator {
  return Inject(getResourceToken(entity));
}
