import { expect, it } from 'vitest';
import { idsOf, useBlog } from './reading/rows.js';
import { describeOnAdapters } from '../support/index.js';

describeOnAdapters('scopes and preloads', (adapter) => {
  const { body, data, ids, refusal } = useBlog(adapter);

  it.each([
    ['scope=live', [3, 4]],
    ['scope=live&author=2', [3]],
    ['scope=noted', [1]],
    ['scope=popular&sort=id', [3, 4]],
    ['scope[popular][least]=20&filter[id][ne]=4', [3, 2]],
    ['scope[popular][least]=20&sort=id', [2, 3, 4]],
    ['scope[by][names]=Ada,Grace', [1, 2, 3]],
    ['scope[by][names][]=Ada,Grace', []],
    ['scope[by][names]=Ada,Grace&scope=live', [3]],
    ['by[names]=Grace', [3]],
  ])('%s', async (query, expected) => {
    expect(await ids(`/posts?${query}`)).toEqual(expected);
  });

  it("adds a scope's includes", async () => {
    expect(await data('/posts?scope=popular&id=3')).toMatchObject([{ author: { name: 'Grace' } }]);
  });

  it('counts and aggregates inside a scope', async () => {
    expect(await body('/posts/count?scope=popular')).toEqual({ count: 2 });
    expect(await data('/posts/aggregate?scope=popular&metrics=sum:views')).toMatchObject([{ sum: { views: 60 } }]);
  });

  it('preloads by name, with a typed value', async () => {
    expect(await data('/posts/3?preload=people')).toMatchObject({
      author: { name: 'Grace' },
      comments: [{ author: { name: 'Ada' } }],
    });
    expect(idsOf((await data('/posts/2?preload[best]=2')).comments)).toEqual([9, 8]);
  });

  it.each([
    ['scope=poplar', /Did you mean "popular"/],
    ['scope=constructor', /constructor/],
    ['scope[popular][least]=lots', /least.*whole number/],
    ['scope[popular][lest]=1', /Did you mean "least"/],
    ['scope[popular][least]=1&scope[popular][least]=2', /more than once/],
    ['scope=by', /names.*required/],
    ['scope[live]=false', /scope\[live]/],
    ['preload[bset]=1', /Did you mean "best"/],
    ['preload[best]=x', /best.*whole number/],
    ['preload[best]=-1', /best/],
    ['preload[people]=2', /people/],
    ['preload=best', /best.*required/],
  ])('refuses %s', async (query, message) => {
    expect(await refusal(`/posts?${query}`)).toMatch(message);
  });
});
