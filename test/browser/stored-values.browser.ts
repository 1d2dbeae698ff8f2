import { defineEntity, p } from '@mikro-orm/core';
import { defineResource } from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { useApp } from '../support/index.js';
import { button, expectError, field, useBrowser } from './browser.js';

const Post = defineResource(
  defineEntity({
    name: 'Post',
    properties: {
      id: p.integer().primary(),
      title: p.string(),
      excerpt: p.string(),
      expires: p.datetime(),
      day: p.date(),
      closes: p.time(),
    },
  }),
);

describe('the admin of an old database', () => {
  const app = useApp({ entities: [Post], refine: { admin: { title: 'Blog' } } });
  const { open } = useBrowser(() => app.url);
  const stored = async () => (await app.get('/posts/1')).body.data;

  it('keeps the blanks and the special dates that are not changed', async () => {
    await app.sql(`insert into post values (1, 'Old', '', 'infinity', '0044-03-15 BC', '24:00:00')`);
    const before = await stored();
    const page = await open('/posts/edit/1');
    for (const [label, text] of Object.entries({ Expires: 'infinity', Day: '0044-03-15 BC', Closes: '24:00' })) {
      const input = field(page, label);
      expect(await input.inputValue()).toBe(text);
      await input.press('x');
      await input.press('Backspace');
      await input.blur();
    }
    await field(page, 'Title').clear();
    await button(page, 'Save').click();
    await expectError(field(page, 'Title'), 'Title is required');
    await field(page, 'Title').fill('New');
    await button(page, 'Save').click();
    await page.waitForURL('**/posts/show/1');
    expect(await stored()).toEqual({ ...before, title: 'New' });

    await page.goto('/admin/posts/edit/1');
    await field(page, 'Day').fill('2026-03-01');
    await field(page, 'Day').press('Tab');
    await button(page, 'Save').click();
    await page.waitForURL('**/posts/show/1');
    expect(await stored()).toEqual({ ...before, title: 'New', day: '2026-03-01' });
  });
});
