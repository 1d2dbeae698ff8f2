import { batchGrowth } from './batch-growth.js';
import { bootGrowth } from './boot-growth.js';
import { cursorGrowth } from './cursor-growth.js';
import { exportMemory } from './export-memory.js';
import type { Figure } from './figure.js';
import { importGrowth } from './import-growth.js';
import { shapeMemory } from './shape-memory.js';

/** By the name that `--only` takes. */
export const FIGURES: Record<string, Figure> = {
  'cursor-growth': cursorGrowth,
  'batch-growth': batchGrowth,
  'boot-growth': bootGrowth,
  'shape-memory': shapeMemory,
  'export-memory': exportMemory,
  'import-growth': importGrowth,
};
