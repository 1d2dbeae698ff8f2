import { expect, it } from 'vitest';
import { as, newsroom } from '../fixtures/newsroom.js';
import { useApp } from '../support/index.js';
import { button, expectText, useBrowser } from './browser.js';

const app = useApp(newsroom({ refine: { prefix: 'api', graphql: true, admin: true } }));
const browser = useBrowser(() => app.url);

it("runs a query and a subscription as the admin's user, under a strict policy and with no other host", async () => {
  await app.post('/api/stories', { title: 'A draft' }, as.admin);
  const page = await browser.open('/login');
  await page.evaluate(`localStorage.setItem('nestjs-refine:/api', '${JSON.stringify(as.editor)}')`);
  const answer = (await page.goto('/api/graphql'))!;
  expect(answer.url()).toBe(`${app.url}/graphiql`);
  expect(answer.headers()['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';(?!.*unsafe)/);

  const run = async (query: string) => {
    await page.locator('.graphiql-query-editor .CodeMirror').click();
    await page.keyboard.press('Control+A');
    await page.keyboard.insertText(query);
    await page.getByRole('button', { name: /^Execute query/ }).click();
  };
  const result = page.locator('.result-window');
  await run('{ stories { nodes { title } } }');
  await expectText(result, 'A draft');

  await run('subscription { createdTopic { name } }');
  // Nothing tells when the subscription has opened.
  await expect
    .poll(async () => (await app.post('/api/topics', { name: 'Live' }, as.admin), result.innerText()))
    .toContain('Live');

  await button(page, 'Show Documentation Explorer').click();
  await expectText(page.locator('.graphiql-doc-explorer'), 'Subscription');
  await button(page, 'Open settings dialog').click();
  await page.getByRole('dialog').waitFor();
});
