import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formOf, useFolder } from '../files/support.js';
import type { TestApp } from '../support/index.js';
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
  const { table } = MODELS[resource]!;
  return {
    async run(send, path, app) {
      for (const row of await app.sql(`update ${table} set ${field} = ? where id = ? returning *`, [FILE_ID, id])) {
        const content = JSON.stringify(row[like]);
        mkdirSync(join(folder.path, '00'), { recursive: true });
        writeFileSync(join(folder.path, '00', FILE_ID), content);
        await app.sql(
          `insert into refine_files (id, name, type, size, state, uploader, resource, record_id, property, created_at, due_at)
           values (?, ?, 'text/plain', ?, 'attached', '1', ?, ?, ?, now(), '2100-01-01')`,
          [FILE_ID, content, content.length, resource, String(id), field],
        );
      }
      const seen = await run(send, path, app);
      await app.sql(`update ${table} set ${field} = null where id = ?`, [id]);
      await forgetFiles(app);
      return seen;
    },
  };
}

const forgetFiles = (app: TestApp) => app.sql('delete from refine_files');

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
