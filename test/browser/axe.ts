import axe, { type AxeResults, type RunOptions } from 'axe-core';
import type { Page } from 'playwright-core';
import { expect } from 'vitest';

const DESKTOP = { width: 1360, height: 860 };
const PHONE = { width: 320, height: 568 };

/** Dark mode changes only colours. The last look is the one that the test goes on in. */
const LOOKS = [
  { name: 'phone', viewport: PHONE, colorScheme: 'light' },
  { name: 'dark', viewport: DESKTOP, colorScheme: 'dark', runOnly: ['color-contrast', 'link-in-text-block'] },
  { name: 'light', viewport: DESKTOP, colorScheme: 'light' },
] as const;

/** Two frames let React and the browser catch up. A colour that is still fading would be misjudged. */
const SETTLED = `new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))).then(() =>
  Promise.allSettled(
    document.getAnimations().filter(({ effect }) => effect.getTiming().iterations !== Infinity).map(({ finished }) => finished),
  ).then(() => undefined),
)`;

async function violationsOf(page: Page, options: RunOptions): Promise<string[]> {
  if (await page.evaluate('!window.axe')) await page.evaluate(axe.source);
  await page.evaluate(SETTLED);
  const violations = await page.evaluate<AxeResults['violations']>(
    `axe.run(${JSON.stringify({ ...options, resultTypes: ['violations'] })}).then(({ violations }) => violations)`,
  );
  return violations.flatMap(({ id, nodes }) =>
    nodes.map(({ html, failureSummary = '' }) => `${id}: ${html.slice(0, 200)} ${failureSummary.replace(/\s+/g, ' ')}`),
  );
}

/** An open list or menu lies outside the landmarks, and is reached from the control that opened it. */
export const WITH_POPUP = { region: { enabled: false } };

/** Runs axe's rules, its best practices too, on the page as it stands: on a phone, in dark mode and in light mode. */
export async function expectAccessible(page: Page, state: string, rules: RunOptions['rules'] = {}): Promise<void> {
  for (const look of LOOKS) {
    await page.setViewportSize(look.viewport);
    await page.emulateMedia({ colorScheme: look.colorScheme });
    await page.locator(`html[style*="${look.colorScheme}"]`).waitFor({ state: 'attached' });
    const options = 'runOnly' in look ? { runOnly: [...look.runOnly] } : { rules };
    expect.soft(await violationsOf(page, options), `${state}, ${look.name}`).toEqual([]);
  }
}
