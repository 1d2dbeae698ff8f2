import { fileURLToPath } from 'node:url';
import { mergeConfig } from 'vite';
import admin from '../admin/vite.config.js';

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

export default mergeConfig(admin, {
  root: pathOf('.'),
  base: '/graphiql/',
  build: { outDir: pathOf('../../dist/libs/graphiql') },
});
