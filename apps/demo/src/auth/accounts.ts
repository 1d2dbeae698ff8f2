import { randomUUID } from 'node:crypto';
import { type EntityManager, raw } from '@mikro-orm/core';
import { hash, verify } from '@node-rs/argon2';
import {
  type CreateContext,
  type Credentials,
  FieldError,
  type LoginContext,
  type LoginHandler,
  RefineHooks,
  type RefineUser,
  type RefreshContext,
  type ResourceHooks,
  type UpdateContext,
} from 'nestjs-refine';
import { Account } from '../entities/account.entity.js';

/** Hashes passwords, and checks them at sign-in. */
@RefineHooks(Account)
export class Accounts implements ResourceHooks<Account>, LoginHandler {
  /** Checked when there is no such account, so that the time taken does not tell which accounts exist. */
  private readonly decoy = hash(randomUUID());

  async check({ email, password }: Credentials, { em }: LoginContext): Promise<RefineUser | undefined> {
    const account = await findAccount(em, email.trim());
    const matches = await verify(account?.passwordHash ?? (await this.decoy), password);
    return account && matches ? claimsOf(account) : undefined;
  }

  /** A new role takes effect here, and a deleted account is signed out. */
  async refresh({ sub }: RefineUser, { em }: RefreshContext): Promise<RefineUser | null> {
    const account = await em.findOne(Account, Number(sub));
    return account && claimsOf(account);
  }

  async beforeCreate({ input }: CreateContext<Account>): Promise<void> {
    if (!input.password) throw new FieldError('password', 'is required');
    input.passwordHash = await hash(input.password);
  }

  async beforeUpdate({ input }: UpdateContext<Account>): Promise<void> {
    if (input.password) input.passwordHash = await hash(input.password);
  }
}

/** Capitals do not matter, unless two stored addresses differ in nothing else. */
async function findAccount(em: EntityManager, email: string): Promise<Account | undefined> {
  const accounts = await em.find(
    Account,
    { [raw('lower(email)')]: raw('lower(?)', [email]) },
    { orderBy: { id: 'asc' } },
  );
  return accounts.find((account) => account.email === email) ?? accounts.at(0);
}

function claimsOf({ id, email, name, role }: Account): RefineUser {
  return { sub: id, email, name, roles: [role] };
}
