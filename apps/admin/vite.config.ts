import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

export default defineConfig({
  root: pathOf('.'),
  base: '/admin/',
  resolve: { alias: { 'nestjs-refine/client': pathOf('../../libs/client/src/index.ts') } },
  build: {
    outDir: pathOf('../../dist/libs/admin'),
    emptyOutDir: true,
    // Every other path under /admin may be a resource's name.
    assetsDir: '_assets',
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 2000,
    reportCompressedSize: false,
    license: { fileName: 'LICENSES.md' },
    rolldownOptions: { checks: { moduleLevelDirective: false, pluginTimings: false } },
  },
});
