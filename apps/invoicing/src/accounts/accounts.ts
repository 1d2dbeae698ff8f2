import { EntityManager } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { hash, verify } from '@node-rs/argon2';
import type { Credentials, LoginHandler, RefineUser } from 'nestjs-refine';
import { Membership } from './membership.entity.js';

@Injectable()
export class Accounts implements LoginHandler {
  // Checked in place of an unknown member's, so that the time taken does not tell who is one.
  private readonly decoy = hash('no such member');

  constructor(private readonly em: EntityManager) {}

  async check({ email, password, organisation: code }: Credentials) {
    const member = await this.em
      .fork()
      .findOne(Membership, { user: { email }, organisation: { code } }, { populate: ['user'] });
    const matches = await verify(member?.user.$.passwordHash ?? (await this.decoy), password);
    return (
      matches && member && { sub: member.user.id, name: `${email} (${code})`, organisation: member.organisation.id }
    );
  }

  /** Adds the role to a token's claims. It runs for each request, so a change of membership counts at once. */
  async withRole(claims: RefineUser) {
    const member = await this.em
      .fork()
      .findOne(Membership, { user: Number(claims.sub), organisation: Number(claims.organisation) });
    return member && { ...claims, roles: [member.role] };
  }
}
