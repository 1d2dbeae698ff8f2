import type { Type } from '@nestjs/common';

/**
 * The providers that plug into the core, one line each. Each reads its own option, and does nothing if that is off.
 * They add routes and interceptors to `RouteTable`, and subscribe to `Changes`, in their constructors.
 */
export const FEATURES: readonly Type[] = [];
