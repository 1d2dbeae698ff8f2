import { compileErrors, validate } from '@readme/openapi-parser';
import { describe, expect, it } from 'vitest';
import { as, auth } from '../../fixtures/callers.js';
import { useApp } from '../../support/index.js';
import { inlined, manyResources } from './support.js';

const COUNT = 20;

describe('the OpenAPI document of many resources', () => {
  let builds = 0;
  const app = useApp({
    // Each caller is kept from the resource of their number.
    entities: manyResources(COUNT, (index) => ({ access: ({ user }) => user?.sub !== index })),
    refine: {
      auth,
      swagger: {
        extend: () => {
          builds++;
        },
      },
    },
  });
  const documentOf = (sub: number) => app.get('/swagger.json', as({ sub }));

  it('takes under 40 KB for each, and is valid', async () => {
    const { bytes, body } = await documentOf(COUNT);
    expect(bytes.length / COUNT).toBeLessThan(40_000);
    const result = await validate(body);
    expect(result.valid ? '' : compileErrors(result)).toBe('');
  });

  it('is made once for callers who ask at once and see the same, and apart for the others', async () => {
    builds = 0;
    const callers = Array.from({ length: 12 }, (_, index) => 11 + (index % 3));
    const answers = await Promise.all(callers.map(documentOf));
    expect(builds).toBe(3);
    for (const [index, { text }] of answers.entries())
      expect([11, 12, 13].filter((sub) => !new RegExp(`thing${sub}`, 'i').test(text))).toEqual([callers[index]]);
  });

  it('lists only the nested routes that do what no other route does', async () => {
    const { paths } = (await documentOf(COUNT)).body;
    const nested = Object.entries<object>(paths).flatMap(([path, item]) =>
      path.startsWith('/thing9s/{id}/') ? Object.keys(item).map((method) => `${method} ${path.slice(14)}`) : [],
    );
    expect(new Set(nested)).toEqual(
      new Set(['get parent', 'get previous', 'get owner', 'get labels', 'post labels', 'delete labels/{relatedId}']),
    );
  });

  it('gives an included or a written record one schema, whose relations lead one step further', async () => {
    const { paths, components } = inlined((await documentOf(COUNT)).body);
    const { Thing9, Thing8Partial, Thing7Nested } = components.schemas;
    const written = paths['/thing8s'].post.responses[201].content['application/json'].schema.properties.data;
    expect([written, Thing9.properties.previous.anyOf[0]]).toEqual(
      Array(2).fill({ $ref: '#/components/schemas/Thing8Partial' }),
    );
    expect(Thing8Partial).toMatchObject({ required: ['id'], properties: { name: { type: 'string' } } });
    expect(Thing8Partial.properties.previous.anyOf[0]).toEqual({ $ref: '#/components/schemas/Thing7Nested' });
    expect(JSON.stringify(Thing7Nested)).not.toContain('schemas/Thing');
  });
});
