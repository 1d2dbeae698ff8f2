import type { EntityManager } from '@mikro-orm/core';
import { hash } from '@node-rs/argon2';
import { Account, Role } from '../entities/account.entity.js';
import { Note } from '../entities/note.entity.js';

/** No secret: the demo listens only on loopback. */
export const DEMO_PASSWORD = 'demo-password';

/** admin@, editor@ and reader@example.com, each with one note. */
export async function seedAccounts(em: EntityManager): Promise<void> {
  for (const [name, role] of Object.entries(Role)) {
    const passwordHash = await hash(DEMO_PASSWORD);
    const owner = em.create(Account, { name, email: `${role}@example.com`, role, passwordHash });
    em.create(Note, { owner, text: `Only the ${role} sees this note.` });
  }
  await em.flush();
}
