import { expect, it } from 'vitest';
import { idsOf, useBlog } from './reading/rows.js';
import { MYSQL_FAMILY, describeOnAdapters } from '../support/index.js';

describeOnAdapters('sorting and pages', (adapter) => {
  const { app, body, ids, refusal } = useBlog(adapter);

  it.each([
    ['sort=views', [1, 2, 3, 4, 5]],
    ['sort=-views,id', [5, 3, 4, 2, 1]],
    ['sort=views,id&order=desc,asc', [5, 3, 4, 2, 1]],
    ['sort=status,views&order=DESC', [2, 4, 3, 5, 1]],
    ['sort=price', [2, 4, 1, 3, 5]],
    // MariaDB's collation puts Émile before Grace.
    ['sort=author.name,-id', MYSQL_FAMILY ? [2, 1, 4, 3, 5] : [2, 1, 3, 4, 5]],
    ['sort=-author.age,id', [4, 5, 3, 1, 2]],
    ['sort=-author,id', [5, 4, 3, 1, 2]],
    ['sort=-author.profile.bio,id', [4, 5, 3, 1, 2]],
    ['sort=category.parent.name', [1, 2, 3, 4, 5]],
    ['sort=address.zip', [2, 1, 3, 4, 5]],
    ['sort=-config.email.port&filter[id][lt]=3', [2, 1]],
    ['sort=-config.mode,id', [3, 4, 5, 1, 2]],
    ['sort=', [1, 2, 3, 4, 5]],
  ])('%s', async (query, expected) => {
    expect(await ids(`/posts?${query}`)).toEqual(expected);
  });

  it('uses the default sort until the caller gives one', async () => {
    expect(await ids('/categories')).toEqual([1, 2, 3, 4, 5, 6]);
    expect(await ids('/categories?sort=name')).toEqual([6, 5, 4, 3, 2, 1]);
  });

  it('shows each row once over the pages of a sort with ties', async () => {
    const seen = [];
    for (let page = 1; page <= 4; page++) seen.push(...(await ids(`/comments?sort=author&pageSize=3&page=${page}`)));
    expect(seen).toEqual([1, 3, 5, 7, 9, 11, 2, 4, 6, 8, 10]);
    expect(await ids('/comments?sort=-author&pageSize=11')).toEqual(seen.toReversed());
  });

  it('gives ten rows, the total and the page', async () => {
    const answer = await app.get('/comments');
    expect(answer.body).toMatchObject({ total: 11, meta: { page: 1, pageSize: 10 } });
    expect(answer.body.data).toHaveLength(10);
    expect(answer.headers['x-total-count']).toBe('11');
  });

  it.each([
    ['page=2&pageSize=4', [5, 6, 7, 8]],
    ['page=2', [11]],
    ['page=9', []],
    ['offset=9&limit=5', [10, 11]],
    ['offset=50', []],
    ['limit=0', []],
    ['pagination=false', [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]],
  ])('%s keeps the true total', async (query, expected) => {
    const { data, total } = await body(`/comments?${query}`);
    expect([idsOf(data), total]).toEqual([expected, 11]);
  });

  it('leaves the total out, and does not count, when asked', async () => {
    app.statements.clear();
    const answer = await app.get('/comments?total=none');
    expect(answer.body).not.toHaveProperty('total');
    expect(answer.headers).not.toHaveProperty('x-total-count');
    expect(app.statements.join()).not.toMatch(/count(Documents)?\(|\$count/i);
  });

  it('counts a short list even when asked for an estimate', async () => {
    const { total, meta } = await body('/comments?total=estimate&page=2&pageSize=4');
    expect([total, meta.estimated]).toEqual([11, undefined]);
  });

  it("takes the planner's estimate of a long list, and says so", async () => {
    await app.sql("insert into tag (id, name) select n, 'Many' from generate_series(7, 20000) n");
    await app.sql('analyze tag');
    await app.sql('delete from tag where id > 19000');
    expect(await body('/tags?total=estimate')).toMatchObject({ total: 20000, meta: { estimated: true } });
    expect((await body('/tags')).total).toBe(19000);
  });

  it.each([
    ['sort=veiws', /sort.*Did you mean "views"/],
    ['sort=slug', /slug.*sort/],
    ['sort=tags.name', /tags/],
    ['sort=views&order=up', /order.*asc/],
    ['sort=id,views,title&order=asc,desc', /2 directions/],
    ['sort=-views&order=asc', /descending/],
    ['page=0', /page.*from 1/],
    ['page=1.5', /page.*whole number/],
    ['pageSize=-1', /pageSize/],
    ['page=1&page=2', /more than once/],
    ['page=2&offset=3', /offset.*page/],
    ['pagination=false&pageSize=5', /pagination=false.*pageSize/],
    ['total=exakt', /total.*exact/],
    ['page=999999999999999&pageSize=1000', /page.*too large/],
  ])('refuses %s', async (query, message) => {
    expect(await refusal(`/posts?${query}`)).toMatch(message);
  });
});
