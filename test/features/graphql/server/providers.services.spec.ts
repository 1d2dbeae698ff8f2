import type { Opt, Ref } from '@mikro-orm/core';
import { Entity, Enum, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { CrudFilter, GetListParams } from '@refinedev/core';
import { MinLength } from 'class-validator';
import { RefineResource, signedIn } from 'nestjs-refine';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { gql, PROVIDERS, type Providers, providersOf } from '../../../consumers/refine-graphql.js';
import { ada, auth } from '../../../fixtures/callers.js';
import { describeOnAdapters, useApp } from '../../../support/index.js';

const OPEN = { access: signedIn, filterable: 'all', sortable: 'all', relations: 'all' } as const;

@Entity()
@RefineResource(OPEN)
class Category {
  @PrimaryKey() id!: number;
  @Property() title!: string;
}

@Entity()
@RefineResource(OPEN)
class BlogPost {
  @PrimaryKey() id!: number;
  @Property() @MinLength(3) title!: string;
  @Property({ type: 'integer', nullable: true }) views?: number;
  @Enum({ items: ['draft', 'in-review'], default: 'draft' }) status!: Opt<string>;
  @Property({ type: 'boolean', default: false }) pinned!: Opt<boolean>;
  @ManyToOne(() => Category, { ref: true, nullable: true }) category?: Ref<Category>;
}

const resource = 'blogPosts';
const FIELDS = 'id title category { title }';
const LIST = gql(`query ($paging: OffsetPaging!, $filter: BlogPostFilter, $sorting: [BlogPostSort!]!) {
  blogPosts(paging: $paging, filter: $filter, sorting: $sorting) { nodes { ${FIELDS} } totalCount }
}`);
const MANY = gql(`query ($filter: BlogPostFilter!) { blogPosts(filter: $filter) { nodes { ${FIELDS} } } }`);
const ONE = gql(`query ($id: ID!) { blogPost(id: $id) { ${FIELDS} } }`);
const mutation = (name: string, fields = FIELDS) => ({
  gqlMutation: gql(
    `mutation ($input: ${name[0]!.toUpperCase()}${name.slice(1)}Input!) { ${name}(input: $input) { ${fields} } }`,
  ),
});

const ALPHA = { id: '1', title: 'Alpha', category: { title: 'News' } };
const FILTERS: [field: string, operator: string, value: unknown, ids: string][] = [
  ['id', 'eq', 2, '2'],
  ['id', 'in', ['1', 3], '1,3'],
  ['title', 'ne', 'Beta', '1,3'],
  ['title', 'nin', ['Beta', 'Gamma'], '1'],
  ['views', 'lt', 20, '1'],
  ['views', 'lte', 20, '1,2'],
  ['views', 'gt', 10, '2'],
  ['views', 'gte', 10, '1,2'],
  ['views', 'between', [15, 25], '2'],
  ['views', 'between', [15], '1,2,3'],
  ['id', 'nbetween', [2, 3], '1'],
  ['views', 'null', true, '3'],
  ['views', 'nnull', true, '1,2'],
  ['title', 'contains', 'ET', '2'],
  ['title', 'contains', '', '1,2,3'],
  ['title', 'ncontains', 'ET', '1,3'],
  ['title', 'containss', 'A', '1'],
  ['title', 'ncontainss', 'A', '2,3'],
  ['title', 'startswith', 'g', '3'],
  ['title', 'nstartswith', 'g', '1,2'],
  ['title', 'startswiths', 'g', ''],
  ['title', 'endswith', 'TA', '2'],
  ['title', 'nendswiths', 'ta', '1,3'],
  ['status', 'eq', 'in-review', '2'],
  ['status', 'in', ['draft'], '1,3'],
  ['pinned', 'eq', true, '1'],
  ['category.id', 'in', [1], '1'],
  ['category.title', 'contains', 'new', '1'],
];

describeOnAdapters("Refine's GraphQL providers", (adapter) => {
  const app = useApp({ adapter, resources: [BlogPost, Category], refine: { auth, graphql: true } });

  describe.each(PROVIDERS)('%s', (name) => {
    let providers: Providers;
    beforeEach(async () => {
      await app.reset();
      await app.post('/categories', { title: 'News' }, ada);
      const posts = [
        { title: 'Alpha', views: 10, pinned: true, category: 1 },
        { title: 'Beta', views: 20, status: 'in-review' },
        { title: 'Gamma' },
      ];
      await app.post('/blog-posts/batch', posts, ada);
      providers = providersOf(name, `${app.url}/graphql`, ada.token);
    });
    afterEach(() => providers.close());

    const list = async (params: Partial<GetListParams>) => {
      const pagination = { mode: 'server', currentPage: 1, pageSize: 10 } as const;
      const { data, total } = await providers.data.getList({
        resource,
        pagination,
        meta: { gqlQuery: LIST },
        ...params,
      });
      return { ids: data.map(({ id }) => id).join(), total };
    };
    const titles = async () => (await app.get('/blog-posts', ada)).body.data.map(({ title }: BlogPost) => title);

    it('lists, with pages, sorting and every operator', async () => {
      const sorters = [{ field: 'title', order: 'desc' as const }];
      expect(await list({ sorters, pagination: { mode: 'server', currentPage: 2, pageSize: 2 } })).toEqual({
        ids: '1',
        total: 3,
      });
      expect(await list({ sorters, pagination: { mode: 'off' } })).toEqual({ ids: '3,2,1', total: 3 });
      for (const [field, operator, value, ids] of FILTERS)
        expect((await list({ filters: [{ field, operator, value } as CrudFilter] })).ids, `${field} ${operator}`).toBe(
          ids,
        );
    });

    it('reads one and many', async () => {
      const { data } = providers;
      expect((await data.getOne({ resource, id: 1, meta: { gqlQuery: ONE } })).data).toEqual(ALPHA);
      // An edit form has only its mutation.
      expect((await data.getOne({ resource, id: '1', meta: mutation('updateOneBlogPost') })).data).toEqual(ALPHA);
      expect((await data.getMany({ resource, ids: [1, '3'], meta: { gqlQuery: MANY } })).data).toEqual([
        ALPHA,
        { id: '3', title: 'Gamma', category: null },
      ]);
      const custom = await data.custom({ url: '', method: 'get', meta: { gqlQuery: ONE, variables: { id: 1 } } });
      expect(custom.data).toEqual({ blogPost: ALPHA });
    });

    it('writes one and many', async () => {
      const { data } = providers;
      const created = await data.create({
        resource,
        variables: { title: 'Delta', category: { id: '1' } },
        meta: mutation('createOneBlogPost'),
      });
      expect(created.data).toEqual({ ...ALPHA, id: '4', title: 'Delta' });
      const variables = [{ title: 'Epsilon', status: 'in-review' }, { title: 'Zeta' }];
      expect(
        (await data.createMany({ resource, variables, meta: mutation('createManyBlogPosts', 'id') })).data,
      ).toEqual([{ id: '5' }, { id: '6' }]);
      const updated = await data.update({
        resource,
        id: 1,
        variables: { title: 'First' },
        meta: mutation('updateOneBlogPost'),
      });
      expect(updated.data).toEqual({ ...ALPHA, title: 'First' });
      await data.updateMany({
        resource,
        ids: [2, 3],
        variables: { title: 'Same' },
        meta: mutation('updateManyBlogPosts', 'updatedCount'),
      });
      expect((await data.deleteOne({ resource, id: 4, meta: mutation('deleteOneBlogPost', 'id') })).data).toEqual({
        id: '4',
      });
      await data.deleteMany({ resource, ids: ['5', '6'], meta: mutation('deleteManyBlogPosts', 'deletedCount') });
      expect(await titles()).toEqual(['First', 'Same', 'Same']);
      await expect(
        data.create({ resource, variables: { title: 'No' }, meta: mutation('createOneBlogPost') }),
      ).rejects.toThrow('title');
    });

    it('keeps a list and a record live', async () => {
      const follow = (params: object, meta: object) => {
        const heard: unknown[] = [];
        providers.live.subscribe({
          channel: '',
          types: ['*'],
          callback: (event) => heard.push(event),
          params: { resource, ...params },
          meta,
        });
        return () => expect.poll(() => heard, { timeout: 10_000 });
      };
      const filters = [{ field: 'status', operator: 'eq', value: 'draft' }];
      const inList = follow({ subscriptionType: 'useList', filters }, { gqlQuery: LIST });
      const inRecord = follow({ subscriptionType: 'useOne', id: 1 }, { gqlQuery: ONE });
      await providers.settled();

      await app.post('/blog-posts/batch', [{ title: 'Unseen', status: 'in-review' }, { title: 'Seen' }], ada);
      const seen = { id: '5', title: 'Seen', category: null };
      await inList().toEqual([seen]);
      await app.patch('/blog-posts/2', { views: 21 }, ada);
      await app.patch('/blog-posts/1', { views: 11 }, ada);
      await inRecord().toEqual([ALPHA]);
      await inList().toEqual([seen, ALPHA]);
      await app.delete('/blog-posts/3', ada);
      await inList().toEqual([seen, ALPHA, { id: '3' }]);
    });

    if (name === '@refinedev/nestjs-query')
      it('works with `meta.fields`, from which it writes the documents itself', async () => {
        const { data, live } = providers;
        const meta = { fields: ['id', 'title', { category: ['title'] }] };
        const filters: CrudFilter[] = [{ field: 'views', operator: 'gte', value: 10 }];
        expect(await list({ meta, filters, sorters: [{ field: 'id', order: 'desc' }] })).toEqual({
          ids: '2,1',
          total: 2,
        });
        expect((await data.getOne({ resource, id: 1, meta })).data).toEqual(ALPHA);
        expect((await data.getMany({ resource, ids: [1], meta })).data).toEqual([ALPHA]);

        const heard: unknown[] = [];
        const params = { resource, subscriptionType: 'useList', filters: [] } as never;
        live.subscribe({ channel: '', types: ['*'], callback: (event) => heard.push(event), params, meta });
        await providers.settled();
        await data.create({ resource, variables: { title: 'Delta' }, meta });
        await data.createMany({ resource, variables: [{ title: 'Epsilon' }], meta });
        await data.update({ resource, id: 4, variables: { title: 'Fourth' }, meta });
        expect((await data.updateMany({ resource, ids: [1], variables: { views: 0 }, meta })).data).toEqual([ALPHA]);
        await data.deleteOne({ resource, id: 2 });
        await data.deleteMany({ resource, ids: [3] });
        expect(await titles()).toEqual(['Alpha', 'Fourth', 'Epsilon']);
        await expect.poll(() => heard, { timeout: 10_000 }).toHaveLength(6);
      });
  });
});
