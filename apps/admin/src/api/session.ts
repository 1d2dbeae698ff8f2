import type { RestartReason } from 'nestjs-refine/client';
import { pastedToken } from './pasted-token.js';

const REASON_KEY = 'refine-admin.restart';

/** Why this tab was loaded anew, if it was. */
export const restartReason = sessionStorage.getItem(REASON_KEY) as RestartReason | null;
sessionStorage.removeItem(REASON_KEY);

/** Aborted once nothing of the tab's user may stay on screen. */
export const tabLifetime = new AbortController();

/** Loads the home page anew, which is the one sure way to leave no record, dialog or search behind. */
export function startAfresh(reason: RestartReason): Promise<never> {
  if (reason === 'signed-out') pastedToken.forget();
  sessionStorage.setItem(REASON_KEY, reason);
  tabLifetime.abort();
  location.replace('/admin');
  return new Promise(() => {});
}
