import { randomBytes } from 'node:crypto';
import { join } from 'node:path';

/** Where the embedded database and the attachments are kept. */
export function dataPath(name: string): string {
  return join(process.env.DATA_DIR ?? '.data', 'invoicing', name);
}

/** Without JWT_SECRET, each start makes its own, and the access tokens of the last one end. */
export function jwtSecret(): string {
  return process.env.JWT_SECRET ?? randomBytes(32).toString('base64url');
}
