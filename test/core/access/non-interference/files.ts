import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formOf, useFolder } from '../../../features/files/support.js';
import type { TestApp } from '../../../support/index.js';
import type { Attempt, Draw, Seen } from './draw.js';
import type { Feature } from './features.js';
import { IDS, MODELS } from './model.js';

const folder = useFolder();
const FILE_ID = '00000000-0000-4000-8000-000000000000';

/** Each file field, with a column that exactly the same callers can read. */
const PLACES = [
  { resource: 'posts', field: 'cover', like: 'name' },
  { resource: 'posts', field: 'sketch', like: 'aside' },
  { resource: 'projects', field: 'plan', like: 'name' },
];

/** Gives a record, if it exists, a file that tells that column's value. The worlds' files so differ as their rows do. */
function withFile(draw: Draw, run: NonNullable<Attempt['run']>): Attempt {
  const { resource, field, like } = draw.dice.pick(PLACES);
  const id = draw.dice.chance(50) ? draw.id(resource) : draw.dice.pick(IDS);
  const { entity } = MODELS[resource]!;
  return {
    async run(send, path, app) {
      await app.db.update(entity, { [field]: FILE_ID }, { id });
      for (const row of await app.db.rows(entity, [like], { id })) {
        const content = JSON.stringify(row[like]);
        mkdirSync(join(folder.path, '00'), { recursive: true });
        writeFileSync(join(folder.path, '00', FILE_ID), content);
        const [createdAt, dueAt] = [new Date(), new Date('2037-01-01')];
        const file = { id: FILE_ID, name: content, type: 'text/plain', size: content.length, createdAt, dueAt };
        const holder = { resource, recordId: String(id), property: field };
        await app.db.insert('RefineFile', { ...file, ...holder, state: 'attached', uploader: '1' });
      }
      const seen = await run(send, path, app);
      await app.db.update(entity, { [field]: null }, { id });
      await forgetFiles(app);
      return seen;
    },
  };
}

const forgetFiles = (app: TestApp) => app.db.delete('RefineFile');

export const files: Feature = {
  options: { files: { folder: folder.path } },
  routes: {
    downloadFile: (draw) => withFile(draw, (send) => send('GET', `/_files/${FILE_ID}`)),
    describeFile: (draw) => withFile(draw, (send) => send('GET', `/_files/${FILE_ID}/meta`)),
    /** Uploads, and then tries to take a file that may or may not exist. The upload's id is random, so it is left out. */
    uploadFile: (draw) =>
      withFile(draw, async (send, path): Promise<Seen> => {
        const { status, text } = await send('POST', path, { body: formOf('a', 'a.txt') });
        const taken = await send('POST', '/projects', { body: { plan: FILE_ID } });
        return { status, text: text.replace(/"id":"[^"]*"/, '') + taken.text };
      }),
  },
};
