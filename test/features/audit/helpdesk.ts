import { Entity, Index, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { JwtService } from '@nestjs/jwt';
import { hasRole, ownerFromJwt, refineEntities, RefineResource, signedIn } from 'nestjs-refine';
import type { AppOptions, RequestOptions } from '../../support/index.js';

const SECRET = 'a secret that is long enough for the helpdesk';

@Entity()
@Index({ properties: ['org', 'id'] })
@RefineResource({
  owner: { field: 'org', from: ownerFromJwt('org'), bypass: hasRole('admin') },
  access: { read: signedIn, write: signedIn, audit: signedIn },
})
export class Ticket {
  @PrimaryKey() id!: number;
  @Property() org!: string;
}

@Entity()
@RefineResource({ access: { read: signedIn, write: signedIn, audit: signedIn } })
export class Notice {
  @PrimaryKey() id!: number;
}

export function memberOf(org: string, ...roles: string[]): RequestOptions {
  return { token: new JwtService().sign({ sub: org, org, roles }, { secret: SECRET, expiresIn: 3600 }) };
}

export const admin = memberOf('staff', 'admin');

export function helpdesk(options: AppOptions = {}): AppOptions {
  return {
    ...options,
    entities: refineEntities,
    resources: [Ticket, Notice],
    refine: { audit: true, auth: { jwt: { secret: SECRET } }, ...options.refine },
  };
}

/** A row of the log, for `app.db.load`. */
export function entry(id: number, values: object = {}): object {
  const usual = { resource: 'tickets', recordId: String(id), operation: 'update', superseded: false };
  return { id, formatVersion: 1, createdAt: new Date(), ...usual, ...values };
}
