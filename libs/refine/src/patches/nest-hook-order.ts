import type { Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';

/**
 * Makes a module's start-up hooks run after those of all others, and its shutdown hooks before them.
 *
 * The database is checked once the app has run its migrations, and requests finish before any provider is destroyed.
 * Nest orders hooks by a module's distance from the root, so the app's own root module would be last to start and first
 * to stop, and there is no hook around it.
 *
 * Tried on: Nest 12.7.0.
 */
export function startLastAndStopFirst(modules: ModulesContainer, type: Type): void {
  for (const module of modules.values()) if (module.metatype === type) module.distance = -1;
}
