import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { anyone, type FileFieldOptions, RefineField, refineEntities, RefineResource } from 'nestjs-refine';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { ada, age, bob, formOf, PNG, pngOf, SECRET, upload, useFolder } from './support.js';
import { startApp, useApp } from '../../support/index.js';

function cardWith(file: FileFieldOptions | true, column: object = {}) {
  @Entity()
  @RefineResource()
  class Card {
    @PrimaryKey() id!: number;
    @Property({ type: 'string', ...column }) @RefineField({ file }) picture!: string;
  }
  return Card;
}

const folder = useFolder();
const files = { folder: folder.path };

describe('files in an open API', () => {
  const app = useApp(() => ({
    resources: [cardWith({ maxBytes: 500 })],
    entities: refineEntities,
    refine: { files },
  }));

  it('refuses on arrival what no field would take', async () => {
    expect((await app.post('/_files', formOf(pngOf(501)))).body).toMatchObject({
      statusCode: 413,
      message: 'The file is larger than 500 bytes (the most that any file field takes)',
    });
  });

  it('refuses empty text for a required file', async () => {
    expect((await app.post('/cards', { picture: '' })).status).toBe(422);
  });

  it('lets anyone upload, attach and download', async () => {
    const picture = await upload(app, {});
    expect((await app.post('/cards', { picture })).status).toBe(201);
    expect((await app.get(`/_files/${picture}`)).bytes).toEqual(PNG);
  });
});

describe('files.keepUnattached', () => {
  const app = useApp(() => ({
    resources: [cardWith(true)],
    entities: refineEntities,
    refine: { files: { ...files, keepUnattached: 1 } },
  }));

  it('is enforced by a timer', async () => {
    const id = await upload(app, {});
    await vi.waitFor(async () => expect(await app.db.rows('RefineFile')).toEqual([]), 30_000);
    expect(folder.names()).not.toContain(id);
  });
});

describe('files.access', () => {
  const app = useApp(() => ({
    resources: [cardWith(true)],
    entities: refineEntities,
    refine: { auth: { jwt: { secret: SECRET } }, files: { ...files, access: anyone } },
  }));

  it('can admit anonymous uploads, which belong to whoever has the id', async () => {
    const [anonymous, signed] = [await upload(app, {}), await upload(app, ada)];
    expect((await app.get(`/_files/${signed}`)).status).toBe(404);
    expect((await app.get(`/_files/${anonymous}`)).status).toBe(200);
    expect((await app.post('/cards', { picture: anonymous }, ada)).status).toBe(201);
    expect((await app.get(`/_files/${anonymous}`)).status).toBe(404);
  });
});

describe('files.quota', () => {
  const app = useApp(() => ({
    resources: [cardWith(true)],
    entities: refineEntities,
    refine: {
      auth: { jwt: { secret: SECRET } },
      files: { ...files, access: anyone, quota: { files: 3, bytes: 1_000 } },
    },
    setup: (nest) => nest.getHttpAdapter().getInstance().set('trust proxy', true),
  }));
  const send = (size, caller) => app.post('/_files', formOf(pngOf(size)), caller);
  beforeEach(() => app.reset().then(folder.empty));

  it("refuses a caller's bytes past it, until some are attached", async () => {
    const picture = await upload(app, ada, pngOf(600));
    expect((await send(401, ada)).body).toMatchObject({
      statusCode: 413,
      message: expect.stringContaining('1000 bytes (files.quota.bytes)'),
    });
    expect(folder.names()).toEqual([picture]);
    expect([(await send(400, ada)).status, (await send(1_000, bob)).status]).toEqual([201, 201]);
    await app.post('/cards', { picture }, ada);
    expect((await send(600, ada)).status).toBe(201);
  });

  it('counts files, also those that arrive together, until they expire', async () => {
    await Promise.all(Array.from({ length: 8 }, () => send(100, ada)));
    expect(folder.names().length).toBeLessThanOrEqual(3);
    for (let tries = 0; tries < 3; tries++) await send(100, ada);
    expect(folder.names()).toHaveLength(3);
    expect((await send(100, ada)).body.message).toContain('3 files (files.quota.files)');
    await age(app);
    expect((await send(100, ada)).status).toBe(201);
  });

  it('counts anonymous callers by address', async () => {
    const from = async (address) => (await send(600, { headers: { 'x-forwarded-for': address } })).status;
    expect([await from('192.0.2.1'), await from('192.0.2.1'), await from('192.0.2.2')]).toEqual([201, 413, 201]);
  });
});

describe('a mistake stops the boot', () => {
  it.each<[string, Parameters<typeof cardWith>, object]>([
    ['Card.picture: it holds a file, but uploads are off. Add `files: true`', [true], { files: undefined }],
    ['Card.picture: a file field holds', [true, { type: 'integer' }], {}],
    ['Card.picture: the column is too short', [true, { length: 20 }], {}],
    ['`file.maxBytes` must be a whole number of bytes from 1 to 9', [{ maxBytes: 10 }], { limits: { uploadBytes: 9 } }],
    ["Write 'image/jpeg'", [{ types: ['image/jpg'] }], {}],
    ['no file is ever of the type ".png"', [{ types: ['.png'] }], {}],
    ['files: it has both', [true], { files: { ...files, s3: { bucket: 'b' } } }],
    ['Did you mean "folder"?', [true], { files: { foldr: 'x' } }],
    ['files.keepUnattached', [true], { files: { ...files, keepUnattached: 0 } }],
    ['files.quota', [true], { files: { ...files, quota: 5 } }],
    ['files.access', [true], { files: { ...files, access: anyone } }],
    ['files.folder: it cannot be written to', [true], { files: { folder: join(folder.path, 'taken') } }],
  ])('%s', async (message, card, refine) => {
    writeFileSync(join(folder.path, 'taken'), '');
    const options = { resources: [cardWith(...card)], entities: refineEntities, refine: { files, ...refine } };
    await expect(startApp(options)).rejects.toThrow(message);
  });

  it('names the table that the ORM lacks', async () => {
    await expect(startApp({ resources: [cardWith(true)], refine: { files } })).rejects.toThrow('refine_files');
  });
});
