import type { EntityManager } from '@mikro-orm/core';
import { LRUCache } from 'lru-cache';
import { remember } from '../../../contract/values.js';
import type { Statement } from './statement.js';

const MOST_SHAPES = 2_000;
const MOST_CHARACTERS = 8_000_000;

interface Plan {
  statement: Statement;
}

/** The plans of the shapes that were last asked for. */
export class ShapeCache {
  readonly #plans = new LRUCache<string, Plan>({
    max: MOST_SHAPES,
    maxSize: MOST_CHARACTERS,
    sizeCalculation: ({ statement }, shape) => shape.length + 2 * statement.text.length,
  });

  get<T extends Plan>(em: EntityManager, shape: string, write: () => T): T {
    return remember<string, Plan>(this.#plans, em.schema ? `${JSON.stringify(em.schema)} ${shape}` : shape, write) as T;
  }
}
