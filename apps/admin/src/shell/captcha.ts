import { solveChallenge } from 'altcha-lib';
import { deriveKey } from 'altcha-lib/algorithms/web/pbkdf2';
import type { Challenge } from 'altcha-lib/types';
import { requestJson } from '../api/providers.js';

/** Does the proof of work that a sign-in needs. The user has nothing to click. */
export async function solveCaptcha(): Promise<string> {
  const challenge = await requestJson<Challenge>('auth/challenge');
  return btoa(JSON.stringify({ challenge, solution: await solveChallenge({ challenge, deriveKey }) }));
}
