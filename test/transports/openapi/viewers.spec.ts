import { expect, it, onTestFinished } from 'vitest';
import { startApp } from '../../support/index.js';
import { Note } from '../../fixtures/notes.js';

// Their packages are installed for the browser tests only.
const boot = (...viewers: string[]) =>
  startApp({ entities: [Note], refine: { swagger: { viewers: viewers as never } } });

it('names the package that a viewer needs', async () => {
  await expect(boot('scalar')).rejects.toThrow(
    'swagger.viewers: it needs the package @scalar/api-reference. Run `npm install @scalar/api-reference`.',
  );
});

it('refuses a viewer that it does not know', async () => {
  await expect(boot('rapidoc')).rejects.toThrow('Use redoc, scalar, stoplight');
});

it('serves none unless asked to', async () => {
  const app = await boot();
  onTestFinished(app.close);
  for (const path of ['/redoc', '/scalar', '/stoplight']) expect((await app.get(path)).status).toBe(404);
});
