import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import {
  Controller,
  Get,
  Post,
  Version,
  VERSION_NEUTRAL,
  type VersioningOptions,
  VersioningType,
} from '@nestjs/common';
import { RefineResource } from 'nestjs-refine';
import { createProviders } from 'nestjs-refine/client';
import { expect, it } from 'vitest';
import { describeOnAdapters, type RequestOptions, startApp } from '../../support/index.js';

@Entity()
@RefineResource({ cacheControl: 'public, max-age=60' })
class Lamp {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

class Counting {
  @Get('count') count() {
    return { by: 'the parent class' };
  }
}

@Controller({ path: 'lamps', version: '1' })
class CountedLamps extends Counting {
  @Get('batch') @Version(VERSION_NEUTRAL) batch() {
    return { by: 'every version' };
  }
}

@Controller({ path: 'lamps', version: '1' })
class FirstLamps {
  @Get(':key') read() {
    return { by: 'version 1' };
  }
}

@Controller({ path: 'lamps', version: '3' })
class ThirdLamps {
  @Post() create() {
    return { by: 'version 3' };
  }
}

type Addressing = (version: string, path: string, type?: string) => [string, RequestOptions];
const byHeader: Addressing = (version, path, accept) => [path, { headers: { 'x-version': version, accept } }];

const KINDS: [string, VersioningOptions, Addressing][] = [
  [
    'the URI',
    { type: VersioningType.URI },
    (version, path, accept) => [`/v${version}${path}`, { headers: { accept } }],
  ],
  ['a header', { type: VersioningType.HEADER, header: 'X-Version' }, byHeader],
  [
    'the media type',
    { type: VersioningType.MEDIA_TYPE, key: 'v=' },
    (version, path, type = 'application/json') => [path, { headers: { accept: `${type};v=${version}` } }],
  ],
  [
    'an extractor',
    {
      type: VersioningType.CUSTOM,
      extractor: (request) => (request as Required<RequestOptions>).headers['x-version'] ?? '',
    },
    byHeader,
  ],
];

describeOnAdapters("Nest's versioning", (adapter) => {
  const options = { adapter, resources: [Lamp], controllers: [CountedLamps, FirstLamps, ThirdLamps] };

  it.for(KINDS)("by %s serves ours in each version that the app's own routes leave", async ([, kind, at], test) => {
    const app = await startApp({
      ...options,
      setup: (nest) => nest.enableVersioning({ ...kind, defaultVersion: ['1', '2'] }),
    });
    test.onTestFinished(app.close);
    const get: (...args: Parameters<Addressing>) => ReturnType<typeof app.get> = (...args) => app.get(...at(...args));
    const create = (version: string) => {
      const [path, { headers }] = at(version, '/lamps');
      // Only the module reads XML.
      const raw = '<lamp><name>desk</name></lamp>';
      return app.request('POST', path, { raw, headers: { ...headers, 'content-type': 'application/xml' } });
    };

    expect(await create('1')).toMatchObject({ status: 201, body: { data: { id: 1, name: 'desk' } } });
    expect((await get('2', '/lamps/1')).body).toEqual({ data: { id: 1, name: 'desk' } });
    expect((await get('2', '/lamps/count')).body).toEqual({ count: 1 });
    expect((await get('1', '/lamps/1')).body).toEqual({ by: 'version 1' });
    expect((await get('1', '/lamps/count')).body).toEqual({ by: 'the parent class' });
    expect((await get('2', '/lamps', 'text/csv;q=0.9')).text).toContain('1,desk');
    expect((await get('2', '/lamps', 'text/x-unknown')).status).toBe(406);
    expect((await get('4', '/lamps')).status).toBe(404);
    const { vary, 'cache-control': policy } = (await get('2', '/lamps')).headers;
    expect([vary, policy]).toEqual([
      kind.type === VersioningType.HEADER ? 'Accept, X-Version' : 'Accept',
      kind.type === VersioningType.CUSTOM ? 'private, no-cache' : 'public, max-age=60',
    ]);
    const ofVendor = await get('2', '/lamps', 'application/vnd.shop+json');
    expect(ofVendor.status).toBe(kind.type === VersioningType.MEDIA_TYPE ? 200 : 406);

    const [root, { headers }] = at('2', '');
    const common = Object.entries(headers!).filter(([, value]) => value !== undefined);
    const { dataProvider } = createProviders({ apiUrl: app.url + root, headers: Object.fromEntries(common) as never });
    expect((await dataProvider.getOne({ resource: 'lamps', id: 1 })).data).toEqual({ id: 1, name: 'desk' });

    const [third, sent] = at('3', '/lamps');
    expect((await app.post(third, {}, sent)).body).toEqual({ by: 'version 3' });
    const neutral = kind.type === VersioningType.URI ? app.get('/lamps/batch') : get('2', '/lamps/batch');
    expect((await neutral).body).toEqual({ by: 'every version' });
  });

  it('is ignored while it is off, so any version replaces ours', async ({ onTestFinished }) => {
    const app = await startApp(options);
    onTestFinished(app.close);
    expect((await app.get('/lamps/1')).body).toEqual({ by: 'version 1' });
    expect((await app.get('/lamps/count')).body).toEqual({ by: 'the parent class' });
    expect((await app.post('/lamps', {})).body).toEqual({ by: 'version 3' });
  });
});
