import type { EntityManager } from '@mikro-orm/core';
import { hash } from '@node-rs/argon2';
import { Membership } from '../accounts/membership.entity.js';
import { Organisation } from '../accounts/organisation.entity.js';
import { User } from '../accounts/user.entity.js';
import { Customer } from '../customers/customer.entity.js';
import { InvoiceLine } from '../invoices/invoice-line.entity.js';
import { Invoice } from '../invoices/invoice.entity.js';

/** No secret: the example listens only on loopback. */
export const EXAMPLE_PASSWORD = 'demo-password';

/** Two organisations, each with a customer and a draft. */
export async function seed(em: EntityManager): Promise<void> {
  const passwordHash = await hash(EXAMPLE_PASSWORD);
  const userNamed = (name: string): User => em.create(User, { email: `${name}@example.com`, passwordHash });
  const [owner, books, auditor] = [userNamed('owner'), userNamed('books'), userNamed('auditor')];
  const north = em.create(Organisation, { code: 'north', name: 'North Studio' });
  const south = em.create(Organisation, { code: 'south', name: 'South Workshop' });

  em.create(Membership, { organisation: north, user: owner, role: 'admin' });
  em.create(Membership, { organisation: north, user: books, role: 'accountant' });
  em.create(Membership, { organisation: north, user: auditor, role: 'viewer' });
  em.create(Membership, { organisation: south, user: owner, role: 'admin' });
  em.create(Membership, { organisation: south, user: books, role: 'viewer' });

  const dueOn = new Date(Date.now() + 30 * 86_400_000).toISOString().slice(0, 10);
  for (const [organisation, name] of [
    [north, 'Harbour Cafe'],
    [south, 'Mill Bakery'],
  ] as const) {
    const customer = em.create(Customer, { organisation, name, email: 'accounts@example.com' });
    const invoice = em.create(Invoice, { organisation, customer, dueOn });
    em.create(InvoiceLine, { invoice, description: 'Design, by the hour', quantity: '7.5', unitPrice: '80.00' });
    em.create(InvoiceLine, { invoice, description: 'Leaflets', quantity: '500', unitPrice: '0.10', taxRate: '5' });
  }
  await em.flush();
}
