import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';

/** JWT_SECRET, or else a secret that the first start makes and keeps under DATA_DIR. */
export function jwtSecret(): string {
  const { JWT_SECRET, DATA_DIR = '.data' } = process.env;
  if (JWT_SECRET) return JWT_SECRET;

  const file = `${DATA_DIR}/jwt-secret`;
  mkdirSync(DATA_DIR, { recursive: true });
  if (!existsSync(file)) writeFileSync(file, randomBytes(32).toString('base64url'), { mode: 0o600 });
  return readFileSync(file, 'utf8');
}
