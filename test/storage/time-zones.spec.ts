import { EntitySchema, MikroORM, type Options } from '@mikro-orm/core';
import type { INestApplication } from '@nestjs/common';
import { defineResource } from 'nestjs-refine';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  type AppOptions,
  DATABASE,
  MYSQL_FAMILY,
  dataOf,
  describeOnAdapters,
  startApp,
  type TestApp,
} from '../support/index.js';
import { freePort } from '../support/servers.mjs';

const NOON = '2026-03-01T12:00:00.000Z';
const EARLY = '2026-07-02T02:30:00.250Z';
const HAS_SERVER = Boolean(process.env.TEST_DATABASE_URL);

function visitWith(properties: Record<string, object>) {
  const optional = Object.entries(properties).map(([name, options]) => [name, { nullable: true, ...options }]);
  const schema = {
    name: 'Visit',
    properties: { id: { type: 'integer', primary: true }, ...Object.fromEntries(optional) },
  };
  return defineResource(new EntitySchema(schema as never), { filterable: 'all', sortable: 'all' } as never);
}

/** As if they were the server's own settings. */
const sessionsWith = (...statements: string[]): Partial<Options> => ({
  async onCreateConnection(session) {
    for (const sql of statements)
      await (session as { executeQuery(query: object): Promise<unknown> }).executeQuery({ sql, parameters: [] });
  },
});

const running = (sql: string) => (nest: INestApplication) => nest.get(MikroORM).em.getConnection().execute(sql);

async function started(properties: Record<string, object>, options: AppOptions = {}) {
  const app = await startApp({ resources: [visitWith(properties)], ...options });
  onTestFinished(app.close);
  return app;
}

/** Moments are answered, found, walked, summed up and grouped as they were sent. */
async function expectRightMoments(app: TestApp, field: string) {
  const rows = async (query: string) => (await dataOf(app.get(`/visits?${query}`))).map((row) => row[field]);
  const first = await dataOf(app.post('/visits', { [field]: NOON }));
  const [second] = await dataOf(app.post('/visits/batch', [{ [field]: NOON }, {}]));
  expect([first[field], second[field]]).toEqual([NOON, NOON]);
  expect((await dataOf(app.patch(`/visits/${second.id}`, { [field]: EARLY })))[field]).toBe(EARLY);
  expect(await rows(`filter[${field}][eq]=${NOON}`)).toEqual([NOON]);
  expect(await rows(`filter[${field}][in]=${NOON},${EARLY}`)).toEqual([NOON, EARLY]);
  expect(await rows(`filter[${field}][between]=2026-07-02T02:00Z,2026-07-02T03:00Z`)).toEqual([EARLY]);
  const { body } = await app.get(`/visits?sort=${field}&pageSize=1&cursor=`);
  expect(await rows(`sort=${field}&pageSize=1&cursor=${body.meta.cursor.next}`)).toEqual([EARLY]);
  const days = await dataOf(
    app.get(`/visits/aggregate?groupBy=${field}:day&metrics=max:${field}&filter[${field}][gte]=${NOON}`),
  );
  expect(days.map(({ group, max }) => [Object.values(group)[0], max[field]])).toEqual([
    ['2026-03-01', NOON],
    ['2026-07-02', EARLY],
  ]);
}

/** The database's clock gave the time between two readings of ours, to the second. */
async function expectRightClock(app: TestApp, field: string) {
  const before = Math.floor(Date.now() / 1000) * 1000;
  const { id } = await dataOf(app.post('/visits', {}));
  const stamp = Date.parse((await dataOf(app.get(`/visits/${id}`)))[field]);
  expect(stamp).toBeGreaterThanOrEqual(before);
  expect(stamp).toBeLessThanOrEqual(Date.now() + 1000);
}

describe('a process in New York', () => {
  beforeAll(() => void vi.stubEnv('TZ', 'America/New_York'));
  afterAll(() => void vi.unstubAllEnvs());
  const at = { type: 'Date', length: 3 };
  const zoneless = DATABASE === 'postgres' ? 'timestamp' : 'datetime';

  it('keeps moments and days', async () => {
    const app = await started({ at, day: { type: 'Date', columnType: 'date' } });
    await expectRightMoments(app, 'at');
    const { id, day } = await dataOf(app.post('/visits', { day: '2026-03-01' }));
    expect([day, (await dataOf(app.get(`/visits/${id}`))).day]).toEqual(['2026-03-01', '2026-03-01']);
  });

  if (DATABASE !== 'mongodb')
    it('reads the clock of the database into a property that is a string', async () => {
      const made = { type: 'string', runtimeType: 'string', columnType: zoneless, defaultRaw: 'current_timestamp' };
      await expectRightClock(await started({ made }), 'made');
    });

  if (DATABASE === 'sqlite' || DATABASE === 'mongodb')
    it('keeps moments without `forceUtcTimezone`', async () => {
      await expectRightMoments(await started({ at }, { orm: { forceUtcTimezone: false } }), 'at');
    });

  if (DATABASE === 'sqlite')
    it("stops the boot if the ORM would read SQLite's clock as local time", async () => {
      const made = { type: 'Date', defaultRaw: 'current_timestamp' };
      await expect(started({ made }, { orm: { forceUtcTimezone: false } })).rejects.toThrow(/visit\.made.*forceUtc/);
    });

  if (DATABASE === 'postgres')
    describeOnAdapters('on PostgreSQL without `forceUtcTimezone`', (adapter) => {
      const plain = { type: 'Date', columnType: 'timestamp(3)' };

      it('keeps local times in the columns without a zone, as the ORM does', async () => {
        const made = { ...plain, defaultRaw: 'now()' };
        const day = { type: 'Date', columnType: 'date' };
        const setup = running('alter table visit alter old type timestamp');
        const app = await started(
          { at, plain, old: at, made, day },
          { adapter, orm: { forceUtcTimezone: false }, setup },
        );
        for (const field of ['at', 'plain', 'old']) await expectRightMoments(app, field);
        await expectRightClock(app, 'made');
        expect(await app.sql('select plain::text from visit where plain is not null order by id')).toEqual([
          { plain: '2026-03-01 07:00:00' },
          { plain: '2026-07-01 22:30:00.25' },
        ]);

        expect((await dataOf(app.post('/visits', { day: '2026-03-01' }))).day).toBe('2026-03-01');
        expect(await dataOf(app.get('/visits?day=2026-03-01'))).toMatchObject([{ day: '2026-03-01' }]);

        // The clocks go back at 06:00 UTC, and show 01:30 twice.
        const [first, second] = ['2026-11-01T05:30:00.000Z', '2026-11-01T06:30:00.000Z'];
        expect(await dataOf(app.post('/visits', { plain: first, at: second }))).toMatchObject({
          plain: first,
          at: second,
        });
        expect((await app.post('/visits', { plain: second })).body.errors).toEqual({
          plain: [expect.stringContaining('twice')],
        });
      });

      if (adapter === 'express')
        it('stops the boot if the ORM would write in one zone and read in another', async () => {
          const orm = { forceUtcTimezone: false, timezone: '+02:00' };
          await expect(started({ plain }, { orm })).rejects.toThrow(/visit\.plain .*read it at \+02:00/);
        });
    });
});

if (DATABASE === 'postgres')
  describeOnAdapters('a PostgreSQL with settings of its own', (adapter) => {
    const inBerlin = "set timezone = 'Europe/Berlin'";

    it("is read rightly, and keeps the zone and the order of days for the app's own queries", async () => {
      const orm = sessionsWith(
        inBerlin,
        "set datestyle = 'SQL, DMY'",
        "set intervalstyle = 'iso_8601'",
        'set extra_float_digits = 0',
        "set bytea_output = 'escape'",
      );
      const properties = {
        at: { type: 'Date', defaultRaw: 'now()' },
        plain: { type: 'Date', columnType: 'timestamp' },
        day: { type: 'date' },
        ratio: { type: 'double' },
        bytes: { type: 'blob' },
        stay: { type: 'string', columnType: 'interval' },
      };
      const app = await started(properties, { adapter, orm });
      await expectRightMoments(app, 'plain');
      await expectRightClock(app, 'at');
      const sent = {
        at: '1850-03-01T12:00:00.000Z',
        day: '2026-03-01',
        ratio: 0.1 + 0.2,
        bytes: 'AP9h',
        stay: 'P0Y0M2DT0H0M0S',
      };
      const { id } = await dataOf(app.post('/visits', sent));
      expect(await dataOf(app.get(`/visits/${id}`))).toMatchObject(sent);
      expect(await dataOf(app.get('/visits/aggregate?metrics=min:at'))).toMatchObject([{ min: { at: sent.at } }]);

      expect(await app.sql("select current_setting('TimeZone') as zone, '01/02/2026'::date::text as day")).toEqual([
        { zone: 'Europe/Berlin', day: '2026-02-01' },
      ]);
      expect(app.logs.join('\n')).toContain("sessions get DateStyle = 'ISO'");
    });

    it('fills a column without a zone in the zone that it is read in, though the entity knows of neither', async () => {
      const setup = running('alter table visit alter made type timestamp, alter made set default localtimestamp');
      const app = await started({ made: { type: 'Date' } }, { adapter, orm: sessionsWith(inBerlin), setup });
      await expectRightClock(app, 'made');
      expect(app.logs.join('\n')).toMatch(/TimeZone = 'UTC', in place of Europe\/Berlin.*visit\.made/);
    });

    if (HAS_SERVER)
      it('is read rightly on a replica, and after the ORM has reset its session', async () => {
        const url = new URL(process.env.TEST_DATABASE_URL!);
        const orm: Partial<Options> = {
          driverOptions: { options: '-c datestyle=German -c timezone=Asia/Kolkata' },
          sessionContext: 'connection',
          replicas: [{ name: 'replica', host: url.hostname }],
        };
        const made = { type: 'Date', columnType: 'timestamp', defaultRaw: 'now()' };
        const app = await started({ at: { type: 'Date' }, made }, { adapter, orm });
        await expectRightMoments(app, 'at');
        await expectRightClock(app, 'made');
      });

    if (HAS_SERVER)
      it('starts while a replica is down', async () => {
        const orm = { replicas: [{ port: await freePort() }], preferReadReplicas: false };
        expect((await (await started({}, { adapter, orm })).post('/visits', {})).status).toBe(201);
      });
  });

if (MYSQL_FAMILY)
  describe('a MariaDB whose sessions are at +02:00', () => {
    const orm = sessionsWith("set time_zone = '+02:00'");
    const at = { type: 'Date', length: 3 };

    it('fills a DATETIME in UTC, and says so', async () => {
      const made = { type: 'Date', columnType: 'datetime', defaultRaw: 'current_timestamp' };
      const app = await started({ at, made }, { orm });
      await expectRightMoments(app, 'at');
      await expectRightClock(app, 'made');
      expect(app.logs.join('\n')).toMatch(/time_zone = '\+00:00', in place of \+02:00.*visit\.made/);
    });

    it('does so for a trigger', async () => {
      const setup = running('create trigger stamp before insert on visit for each row set new.at = now()');
      await expectRightClock(await started({ at }, { orm, setup }), 'at');
    });

    it('keeps that zone if nothing depends on it', async () => {
      const app = await started({ at }, { orm });
      await expectRightMoments(app, 'at');
      expect(await app.sql('select @@time_zone as zone')).toEqual([{ zone: '+02:00' }]);
    });

    it('stops the boot on a TIMESTAMP, whose stored values would move', async () => {
      const setup = running('alter table visit modify at timestamp null');
      await expect(started({ at }, { orm, setup })).rejects.toThrow(/TIMESTAMP in visit\.at.*convert_tz/);
    });

    it('serves a TIMESTAMP once they are in UTC', async () => {
      const stamp = { type: 'Date', columnType: 'timestamp(3)' };
      await expectRightMoments(await started({ stamp }, { orm: sessionsWith("set time_zone = '+00:00'") }), 'stamp');
    });
  });
