import { describe, expect, it } from 'vitest';
import { idsOf, json, useBlog } from '../../query/reading/rows.js';
import { describeOnAdapters } from '../../support/index.js';

const search = (...conditions: unknown[]) => `s=${json({ $and: conditions })}`;

describeOnAdapters('spellings', (adapter) => {
  const { app, body, data, ids, refusal } = useBlog(adapter);
  const means = (library: string, cases: [spelling: string, native: string][]) =>
    describe(library, () => {
      it.each(cases)('%s means %s', async (spelling, native) => {
        const expected = await body(`/posts?${native}`);
        expect(expected).not.toEqual(await body('/posts'));
        expect(await body(`/posts?${spelling}`)).toEqual(expected);
      });
    });

  means('refine-gin', [
    ['current=2&per_page=2', 'page=2&pageSize=2'],
    ['filters[views]=20&operators[views]=gt', 'filter[views][gt]=20'],
    ['filters[views]=10,20&operators[views]=in', 'filter[views][in]=10,20'],
    ['filters[status]=live', 'status=live'],
    ['title=alp&title_operator=contains', 'filter[title][contains]=alp'],
    ['author.name=a&author.name_operator=startswith', 'author=1'],
  ]);
  means('RestMan', [
    ['page=2&itemsPerPage=2', 'page=2&pageSize=2'],
    ['order[status]=asc&order[id]=desc', 'sort=status,-id'],
    ['sort[title]=DESC', 'sort=-title'],
    ['ids=1,3', 'id=1&id=3&pagination=false'],
  ]);
  means('atlas-app-toolkit', [
    ['_filter=views ge 20', 'where=views >= 20'],
    ['_order_by=status desc,title', 'sort=-status,title'],
    ['_fields=title&_offset=1&_limit=2', 'fields=title&offset=1&limit=2'],
    ['_page_token=null&_limit=9', 'cursor=&limit=9'],
  ]);
  means('quickapi', [
    ['skip=1&take=2', 'offset=1&limit=2'],
    ['where[status]=live', 'status=live'],
    ['popular[least]=20', 'scope[popular][least]=20'],
  ]);
  means('gst', [
    ['_page=2&_size=2&_sortby=views desc', 'page=2&pageSize=2&sort=-views'],
    ['_select=title&_expand=author', 'fields=title&include=author'],
    ['_expand=category.parent&_depth=2', 'include=category.parent&depth=2'],
    ['title=lph&views=10&_fuzzy=true', 'id=1'],
    ['views=10&status=live&_or=true&filter[id][ne]=4', 'id=1&id=3'],
    ['_nototal=true&_nocache=true', 'total=none'],
    ['_column_name=publishedAt&_start_time=2026-03-01 00:00:00&_end_time=2026-03-01', 'id=1&id=2'],
    ['_cursor_value=2&_cursor_next=true&_size=2', 'filter[id][gt]=2&limit=2'],
    ['_cursor_value=30&_cursor_fields=views&_cursor_next=false', 'filter[views][lt]=30&sort=views'],
    ['_cursor_value=&_cursor_next=false&_sortby=title desc', 'sort=-title'],
  ]);
  it.each(['&_cursor_next=false', ''])("gives gst's previous page in ascending order (%s)", async (direction) => {
    expect(await ids(`/posts?_cursor_value=5&_size=2${direction}`)).toEqual([3, 4]);
  });
  means('cdfmlr/crud', [
    ['order_by=title&desc=true', 'sort=-title'],
    ['filter_by=status&filter_value=live&total=true', 'status=live'],
    ['preload=comments.author', 'include=comments.author'],
  ]);

  it.each([
    ['_start=1&_end=3&_sort=status,id&_order=asc,desc', [1, 4]],
    ['id=1&id=3&id', [1, 3]],
    ['ids[0]=1&ids[1]=3', [1, 3]],
    ['status[0]=review&status[1]=live', [2, 3, 4]],
    ['title_like=ALP&views_ne=10', [2]],
    ['views_gte=20&views_lte=20', [2]],
    ['author.name_like=gr', [3]],
    ['q=beta', [2]],
    ['views', [5]],
    ['views&views=10', [1, 5]],
    ['views[0]=&views[1]=10', [1, 5]],
    ['title_like=&views=&status=&q=', [1, 2, 3, 4, 5]],
    ['publishedAt_gte=Mon Mar 02 2026 01:00:00 GMT%2B0100 (Central European Standard Time)', [3]],
    ['publishedAt_gte=Mon, 02 Mar 2026 00:00:00 GMT', [3]],
    ['publishedAt_gte[$L]=en&publishedAt_gte[$d]=2026-03-02T00:00:00.000Z&publishedAt_gte[$y]=2026', [3]],
    ['filter[views][gt]=20', [3, 4]],
  ])('simple-rest reads %s', async (query, expected) => {
    expect(idsOf(await body(`/rest/posts?${query}`))).toEqual(expected);
  });

  it.each([
    ['limit=2&page=2&offset=2&sort[0]=status,ASC&sort[1]=id,DESC', [4, 3]],
    ['filter[0]=id||$in||1,3', [1, 3]],
    ['filter[0]=id||$in', []],
    ['filter=views||$gt||10&filter=title||$cont||a', [2, 4]],
    ['or=views||$eq||10&or=views||$isnull', [1, 5]],
    ['filter=views||$eq||30&filter=author||$eq||2&or=id||$eq||1', [1, 3]],
    [search({ 'author.name': { $eq: 'Ada' } }, { $or: [{ views: { $gt: 10 } }, { id: 5 }] }), [2]],
    [search({ title: { $inL: ['ALPHA', 'élan'] } }), [1, 4]],
    [search({ title: { $neL: 'ALPHA', $exclL: 'É' } }), [2, 3, 5]],
    [search({ views: { $or: { $lt: 20, $isnull: true } } }), [1, 5]],
    [search({ views: { $eq: null } }), [5]],
    [search({ q: { $contL: 'beta' } }), [2]],
    [search({ title: {} }, { $or: [] }, { views: { $in: [] } }, { views: { $eq: '' } }), [1, 2, 3, 4, 5]],
    [search({ $or: [{ title: { $contL: '' } }, { id: 2 }] }), [2]],
    [search({ $or: [{ title: { $contL: '' } }, { views: { $eq: '' } }] }), [1, 2, 3, 4, 5]],
    [search({ $not: [{ views: { $eq: '' } }] }), [1, 2, 3, 4, 5]],
  ])('nestjsx-crud reads %s', async (query, expected) => {
    expect(await ids(`/crud/posts?${query}`)).toEqual(expected);
  });

  it('gives every row to a provider that sends no paging', async () => {
    expect(await body('/rest/comments')).toHaveLength(11);
    expect(await body('/crud/comments')).toHaveLength(11);
    expect((await app.get('/rest/comments?_start=0&_end=2')).headers['x-total-count']).toBe('11');
  });

  it('includes by _embed and join', async () => {
    expect(await data('/rest/posts/3?_embed=author')).toMatchObject({ author: { name: 'Grace' } });
    const post = await data('/crud/posts/3?join[0]=author||name&join[1]=tags');
    expect(post).toMatchObject({ views: 30, tags: [{ name: 'a' }, {}] });
    expect(post.author).toEqual({ id: 2, name: 'Grace' });
  });

  it.each([
    ['/posts?_start=0&_end=10', /simple-rest.*\/rest/],
    ['/posts?title_like=a', /simple-rest/],
    [`/posts?${search()}`, /nestjsx-crud.*\/crud/],
    ['/posts?sort[0]=title,ASC', /nestjsx-crud/],
    ['/rest/posts?pageSize=5', /native/],
    ['/crud/posts?_sort=id', /simple-rest/],
    ['/rest/posts?_start=5', /needs _end/],
    ['/rest/posts?_start=5&_end=1', /_end/],
    ['/crud/posts?page=2&limit=2&offset=3', /offset/],
    [`/crud/posts?${search({ views: { $eq: [1, 2] } })}`, /views/],
    [`/crud/posts?${search({ views: { $like: 1 } })}`, /\$like/],
    [`/crud/posts?${search({ $or: [{ q: 'a' }, { id: 1 }] })}`, /"q"/],
    ['/posts?sort=id&_sortby=title', /_sortby.*sort/],
    ['/posts?desc=true', /needs order_by/],
    ['/posts?filter_by=title', /needs filter_value/],
    ['/posts?_start_time=2026-01-01', /needs _column_name/],
    ['/posts?_index=no_such_index', /no_such_index/],
    ['/posts/1?page=2', /page/],
  ])('refuses %s', async (path, message) => {
    expect(await refusal(path)).toMatch(message);
  });
});
