import { bootGrowth } from './boot-growth.js';
import { cursorGrowth } from './cursor-growth.js';
import { exportSorts } from './export-sorts.js';
import type { Figure } from './figure.js';
import { loadGrowth } from './load-growth.js';
import { shapeMemory } from './shape-memory.js';
import { typeChecking } from './type-checking.js';

/** By the name that `--only` takes. */
export const FIGURES: Record<string, Figure> = {
  'cursor-growth': cursorGrowth,
  'boot-growth': bootGrowth,
  'shape-memory': shapeMemory,
  'export-sorts': exportSorts,
  'load-growth': loadGrowth,
  'type-checking': typeChecking,
};
