import type { Ref } from '@mikro-orm/core';
import { Entity, Enum, ManyToOne, Unique } from '@mikro-orm/decorators/legacy';
import { allOf, RefineField, RefineResource, Relation, withReason } from 'nestjs-refine';
import { admin } from './access.js';
import { OrganisationRow } from './organisation-row.js';
import { User } from './user.entity.js';

const ROLES = ['admin', 'accountant', 'viewer'] as const;

@Entity()
@Unique({ properties: ['organisation', 'user'] })
@RefineResource({
  label: 'Members',
  icon: 'team',
  operations: ['list', 'read', 'update', 'delete'],
  access: {
    read: admin,
    write: allOf(
      admin,
      withReason(({ user }) => ({ user: { ne: Number(user.sub) } }), 'Only another admin can change your membership'),
    ),
  },
})
export class Membership extends OrganisationRow {
  @ManyToOne(() => User, { ref: true })
  @Relation({ include: true, fields: ['email'] })
  @RefineField({ readOnly: true })
  user!: Ref<User>;

  @Enum({ items: () => ROLES })
  role!: (typeof ROLES)[number];
}
