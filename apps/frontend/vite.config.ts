import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

export default defineConfig({
  root: fileURLToPath(new URL('.', import.meta.url)),
  server: { proxy: { '/api': process.env.DEMO_URL ?? 'http://127.0.0.1:3000' } },
  // Only because this app stands beside the package's source.
  resolve: { tsconfigPaths: true },
});
