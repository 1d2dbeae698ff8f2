import { describe, expect, it } from 'vitest';
import { CODE, idsOf, json, ODD_TITLE, useBlog } from './reading/rows.js';
import { DATABASE, describeOnAdapters } from '../support/index.js';

const test = (field: string, operator: string, value: unknown) => ({ field, operator, value });
const group = (operator: string, ...value: unknown[]) => ({ operator, value });
const filters = (...list: unknown[]) => `filters=${json(list)}`;

describeOnAdapters('filters', (adapter) => {
  const { app, body, ids, refusal } = useBlog(adapter);
  const finds = (name: string, cases: [query: string, ids: number[]][]) =>
    describe(name, () => {
      it.each(cases)('%s', async (query, expected) => {
        const { data, total } = await body(`/posts?${query}`);
        expect(idsOf(data)).toEqual(expected);
        expect(total).toBe(expected.length);
      });
    });

  finds('equality', [
    ['status=draft', [1, 5]],
    ['status=draft&status=review', [1, 2, 5]],
    ['status=draft&views=10', [1]],
    ['title=alpha', []],
    ['slug=007', [1]],
    ['slug=12e5', [2]],
    ['slug=true', [3]],
    ['slug=null', [4]],
    ['subtitle=', [2]],
    ['published=false', [2]],
    ['rating=0.1', [1]],
    ['price=10.5', [1]],
    ['price=12345678901234567.89', [3]],
    ['price=12345678901234567.88', []],
    ['big=9007199254740993', [1]],
    ['day=2026-03-01', [1]],
    [`code=${CODE.toUpperCase()}`, [1]],
    [`title=${encodeURIComponent(ODD_TITLE)}`, [5]],
    ['filters=[{"field":"big","operator":"eq","value":9007199254740993}]', [1]],
    ['filters=[{"field":"price","operator":"eq","value":12345678901234567.89}]', [3]],
  ]);

  finds('operators', [
    ['filter[views][eqs]=30', [3, 4]],
    ['filter[views][ne]=30', [1, 2, 5]],
    ['filter[title][nes]=alpha', [1, 2, 3, 4, 5]],
    ['filter[views][lt]=20', [1]],
    ['filter[views][lte]=20', [1, 2]],
    ['filter[views][gt]=20', [3, 4]],
    ['filter[views][gte]=20&filter[views][lt]=30', [2]],
    ['filter[views][in]=10,20', [1, 2]],
    ['filter[views][nin]=10,20', [3, 4, 5]],
    ['filter[views][in]=', []],
    ['filter[views][nin]=', [1, 2, 3, 4, 5]],
    ['filter[views][between]=10,20', [1, 2]],
    ['filter[views][nbetween]=10,20', [3, 4, 5]],
    ['filter[views][null]=true', [5]],
    ['filter[views][null]=false', [1, 2, 3, 4]],
    ['filter[views][nnull]', [1, 2, 3, 4]],
    ['filter[published][ne]=true', [2, 4, 5]],
    ['filter[title][contains]=LPH', [1, 2]],
    ['filter[title][containsi]=éL', [4]],
    ['filter[title][containss]=Alp', [1]],
    ['filter[title][ncontainss]=Alp', [2, 3, 4, 5]],
    ['filter[subtitle][ncontains]=LIGHT', [2, 3, 4, 5]],
    ['filter[title][startswith]=AL', [1, 2]],
    ['filter[title][startswiths]=al', [2]],
    ['filter[title][nstartswith]=AL', [3, 4, 5]],
    ['filter[title][nstartswiths]=al', [1, 3, 4, 5]],
    ['filter[title][endswith]=A', [1, 2]],
    ['filter[title][endswiths]=A', []],
    ['filter[title][nendswith]=TA', [1, 3, 4, 5]],
    ['filter[title][nendswiths]=ta', [1, 3, 4, 5]],
    ['filter[title][ieq]=éLAN', [4]],
    ['filter[title][ieq]=alph_', []],
    ['filter[title][match]=^[Aa]lpha$', [1]],
    ['filter[title][nmatch]=^a', [1, 3, 4, 5]],
    ['filter[title][match]=^\\d%2B.?%25', [3]],
    ['filter[status][contains]=VI', [2]],
    ['filter[title][contains]=%25', [3]],
    ['filter[title][contains]=_', [3]],
    ['filter[title][endswith]=\\', [3]],
    ['filter[title][contains]=??', [5]],
    [filters(test('views', 'eq', null)), [5]],
    [filters(test('views', 'in', [null, 10])), [1, 5]],
  ]);

  finds('groups', [
    [
      filters(group('or', test('views', 'eq', 10), group('and', test('views', 'gt', 20), test('author', 'eq', 3)))),
      [1, 4],
    ],
    [filters(group('not', test('views', 'gt', 10))), [1, 5]],
    [filters(group('not', group('or', test('views', 'gt', 20), test('published', 'eq', true)))), [2, 5]],
    [`status=live&${filters(group('or', test('id', 'eq', 1), test('id', 'eq', 3)))}`, [3]],
    [filters(), [1, 2, 3, 4, 5]],
  ]);

  finds('relations', [
    ['author=1', [1, 2]],
    ['author.id=1', [1, 2]],
    ['author.name=Grace', [3]],
    ['filter[author.name][ne]=Ada', [3, 4, 5]],
    ['filter[author][null]=true', [5]],
    ['filter[author.age][null]=true', [4, 5]],
    ['filter[author.age][nnull]=true', [1, 2, 3]],
    ['author.profile.bio=Poet', [3]],
    ['filter[author.profile][null]=true', [4, 5]],
    ['category.parent.name=Science', [2, 3]],
    ['filter[tags.name][in]=a,b', [2, 3]],
    ['filter[tags.name][in][]=a,b', [3]],
    ['filter[tags.id][ne]=3', [2, 3, 4, 5]],
    ['tags=1', [2, 3]],
    ['filter[tags][ina]=1,2', [2]],
    ['filter[tags][nina]=1,2', [1, 3, 4, 5]],
    ['filter[tags.name][ina]=a,b', [2]],
    ['filter[tags][null]=true', [4, 5]],
    ['filter[comments.likes][null]=true', [1]],
    ['filter[comments.likes][gt]=8&filter[comments.likes][lt]=2', [1]],
    [filters(test('comments', 'some', [test('likes', 'gt', 8), test('likes', 'lt', 2)])), []],
    [filters(test('comments', 'some', [test('likes', 'gt', 7), test('author.name', 'eq', 'Ada')])), [2]],
    [filters(test('comments', 'some', [])), [1, 2, 3]],
    [filters(test('comments', 'none', [test('likes', 'gt', 7)])), [3, 4, 5]],
    [filters(test('comments', 'every', [test('likes', 'gt', 0)])), [2, 3, 4, 5]],
    [filters(test('author.posts', 'some', [test('status', 'eq', 'review')])), [1, 2]],
  ]);

  finds('JSON, embedded fields and arrays', [
    ['filter[config.email.port][gt]=25', [2]],
    ['config.email.port=25', [1]],
    ['config.email.port=none', [3]],
    ['filter[config.email.port][in]=25,none', [1, 3]],
    ['filter[config.email.port][between]=100,1000', [2]],
    ['filter[config.email.port][ne]=25', [2, 3, 4, 5]],
    ['filter[config.mode][startswith]=s', [2]],
    ['filter[config.mode][null]=true', [3, 4, 5]],
    ['config.on=false', [2]],
    ['filter[config.sizes][ina]=1,2', [1]],
    ['filter[config][null]=true', [4, 5]],
    [`config.${encodeURIComponent(`a'?"\\{,}`)}=1`, []],
    ['address.city=Oslo', [2]],
    ['filter[address.zip][gt]=10', [1]],
    ['filter[address][null]=true', [3, 4, 5]],
    ['stops.city=Oslo', [1]],
    ['filter[stops.zip][gte]=2', [1, 2]],
    ['filter[stops.city][ne]=Oslo', [2, 3, 4, 5]],
    ['labels=b', [1, 2]],
    ['filter[labels][in]=a,z', [1]],
    ['filter[labels][ina]=a,b', [1]],
    ['filter[labels][nina]=a,b', [2, 3, 4, 5]],
    ['filter[labels][contains]=A', [1]],
    ['filter[labels][null]=true', [4, 5]],
  ]);

  finds('days and moments', [
    ['publishedAt=2026-03-01', [1, 2]],
    ['filter[publishedAt][ne]=2026-03-01', [3, 4, 5]],
    ['filter[publishedAt][gt]=2026-03-01', [3]],
    ['filter[publishedAt][gte]=2026-03-01', [1, 2, 3]],
    ['filter[publishedAt][lt]=2026-03-01', [4]],
    ['filter[publishedAt][lte]=2026-03-01', [1, 2, 4]],
    ['filter[publishedAt][between]=2026-02-28,2026-03-01', [1, 2, 4]],
    ['filter[publishedAt][in]=2026-02-28,2026-03-02T00:00:00Z', [3, 4]],
    ['publishedAt=2026-03-01&tz=Europe/Paris', [1, 4]],
    ['publishedAt=2026-03-01&tz=America/New_York', [2, 3]],
    ['day=2026-03-01&tz=Pacific/Kiritimati', [1]],
    ['publishedAt=2026-03-01T23:59:59.999999Z', [2]],
    ['publishedAt=2026-03-01T01:00:00+01:00', [1]],
    ['publishedAt=2026-03-01 00:00:00', [1]],
  ]);

  finds('expressions', [
    ["where=views > 10 and not (title ~ '^a' or tags.name in ['a,b'])", [4]],
    ['where=status == \'review\' or views ge 30 and author.name == "Grace"', [2, 3]],
    ["where=title := 'ALPHA'", [1]],
    [`where=${encodeURIComponent(`title == '${ODD_TITLE.replace("'", "''")}'`)}`, [5]],
    ['where=views == null', [5]],
    ['where=not views != null', [5]],
    ['where=published == false or views < -1', [2]],
    ['where=big == 9007199254740993', [1]],
    ['where=price == 12345678901234567.89', [3]],
    ["where=price == '10.50'", [1]],
    ['where=config.email.port == 25', [1]],
    ["where=config.email.port == '25'", []],
    ["where=publishedAt <= '2026-02-28'", [4]],
    ['where=', [1, 2, 3, 4, 5]],
    ['where=views > 10&where=views < 30', [2]],
  ]);

  it('gives each row once through two to-many steps, with full pages and a true total', async () => {
    const { data, total } = await body('/comments?filter[post.tags.name][in]=a,b&pageSize=5');
    expect(idsOf(data)).toEqual([6, 7, 8, 9, 10]);
    expect(total).toBe(6);
  });

  it('finds nothing through a soft-deleted row', async () => {
    expect(await ids('/authors?posts.title=Gone')).toEqual([]);
    expect(await ids('/tags?filter[posts][nnull]=true')).toEqual([1, 2, 3, 4, 5]);
    expect(await ids('/posts?deleted=only')).toEqual([6]);
    expect(await ids('/posts?deleted=include&status=live')).toEqual([3, 4, 6]);
  });

  it("applies a resource's own condition on every path", async () => {
    expect(await ids('/comments?spam=true')).toEqual([]);
    expect((await app.get('/comments/12')).status).toBe(404);
    expect(await ids('/posts?comments.likes=50')).toEqual([]);
    expect((await body('/posts/4?include=comments')).data.comments).toEqual([]);
  });

  it('counts with the same filters', async () => {
    expect(await body('/posts/count?author.name=Ada&q=beta')).toEqual({ count: 1 });
  });

  it.each([25, 500, 1000])('reads all of %i values in a list', async (length) => {
    const values = Array.from({ length }, (_, index) => length - index);
    expect(await ids(`/posts?filter[id][in]=${values.join()}`)).toEqual([1, 2, 3, 4, 5]);
    expect(await ids(`/posts?${values.map((id) => `id=${id}`).join('&')}&views=20`)).toEqual([2]);
  });

  it.each([
    ['titel=x', /titel.*Did you mean "title"/],
    ['filter[titel]=x', /filter\[titel].*Did you mean "title"/],
    ['author.nmae=x', /author\.nmae.*Did you mean "(author\.)?name"/],
    ['filter[title][contians]=x', /contians.*Did you mean "contains"/],
    ['note=kept', /note.*filter/],
    ['filter[slug][contains]=0', /contains/],
    ['filter[subtitle][match]=a', /match/],
    ['filter[views][contains]=1', /contains/],
    ['title.length=5', /title/],
    ['views=many', /views.*whole number/],
    ['views=', /views.*whole number/],
    ['status=lost', /status.*draft/],
    ['published=maybe', /published.*true or false/],
    [`id=${DATABASE === 'sqlite' ? 10n ** 20n : 99999999999}`, /id/],
    ['day=2026-02-30', /day.*date/],
    ['publishedAt=2026-02-30', /publishedAt/],
    ['title=a%00', /title.*NUL/],
    ['config.a%00=1', /cannot be a key/],
    ['config.a=%00', /NUL/],
    ['code=nope', /code.*UUID/],
    ['tz=Mars/Olympus', /tz/],
    ['title=%ff', /title.*percent/],
    ['filter[views][between]=1', /two/],
    ['filter[views][null]=perhaps', /true or false/],
    ['filter[__proto__][eq]=1', /__proto__/],
    ['filter[title][$ne]=x', /\$ne/],
    ['filters=[', /filters.*JSON/],
    [filters(test('title', 'eq', { $ne: null })), /filters\[0].*text/],
    [filters(test('author', 'eq', { $ne: null })), /filters\[0]/],
    [filters(test('config.mode', 'eq', { $ne: null })), /filters\[0]/],
    [filters(test('title', 'eq', ['a'])), /filters\[0]/],
    [filters(test('views', 'gt', null)), /filters\[0]/],
    [filters(test('title', 'some', [])), /applies to a relation/],
    ['where=views >', /where at position 8/],
    ["where=id > 0 and veiws == 'x'", /position 12.*Did you mean "views"/],
    ["where=views == '10'", /position 1/],
    ['where=slug == 7', /position 1/],
    ["where=title ~ '11[1'", /regular expression/],
  ])('refuses %s', async (query, message) => {
    expect(await refusal(`/posts?${query}`)).toMatch(message);
  });

  it.each(['(?<name>a)', '\\p{L}', 'a{999}', '[[:nope:]]'])(
    'refuses %s, which only the database cannot read',
    async (pattern) => {
      const answer = await app.get(`/posts?filter[title][match]=${encodeURIComponent(pattern)}`);
      expect(answer.body).toMatchObject({ statusCode: 400, message: expect.stringContaining('regular expression') });
    },
  );

  it.each(['password', 'token', 'phone'])('treats the unseen %s as a name that does not exist', async (field) => {
    const unknown = `${field.slice(0, -1)}_`;
    for (const path of [
      '/authors?@=x',
      '/authors?filter[@][startswith]=h',
      "/authors?where=@ == 'x'",
      '/authors?sort=@',
      '/authors?fields=@',
      '/authors/aggregate?groupBy=@',
      '/authors/aggregate?metrics=max:@',
      '/posts?author.@=x',
      '/posts?sort=author.@',
      '/posts?fields=author.@',
      '/posts/aggregate?groupBy=author.@',
      '/posts?include[comments][sort]=author.@',
      '/rest/authors?@_like=h',
    ]) {
      const expected = await refusal(path.replace('@', unknown));
      expect(expected).not.toContain(field);
      expect(await refusal(path.replace('@', field))).toBe(expected.replaceAll(unknown, field));
    }
    expect(await ids('/authors?q=hunter2')).toEqual([]);
    expect(await ids('/posts?q=hunter2')).toEqual([]);
  });

  it('hides a hidden part of an embedded field', async () => {
    expect(await refusal('/posts?address.doorCode=1234')).toContain('no field');
    expect(await refusal('/posts?stops.doorCode=1234')).toContain('no field');
    expect(await refusal('/posts?sort=address.doorCode')).toContain('no field');
  });
});
