import { EntityManager, raw } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { hash, verify } from '@node-rs/argon2';
import type { Credentials, LoginHandler, RefineUser } from 'nestjs-refine';
import { Membership } from './membership.entity.js';

@Injectable()
export class Accounts implements LoginHandler {
  // Checked in place of an unknown member's, so that the time taken does not tell who is one.
  private readonly decoy = hash('no such member');

  constructor(private readonly em: EntityManager) {}

  async check({ email, password, organisation: code = '' }: Credentials) {
    const member = await this.findMember(email.trim(), code.trim());
    const matches = await verify(member?.user.$.passwordHash ?? (await this.decoy), password);
    if (!member || !matches) return undefined;
    const { user, organisation } = member;
    return { sub: user.id, name: `${user.$.email} (${organisation.$.code})`, organisation: organisation.id };
  }

  /** Adds the role to a token's claims. It runs for each request, so a change of membership counts at once. */
  async withRole(claims: RefineUser) {
    const member = await this.em
      .fork()
      .findOne(Membership, { user: Number(claims.sub), organisation: Number(claims.organisation) });
    return member && { ...claims, roles: [member.role] };
  }

  /** Capitals do not matter, unless two stored addresses differ in nothing else. */
  private async findMember(email: string, code: string) {
    const inAnyCase = (column: string, text: string) => ({
      [raw((alias) => `lower(${alias}.${column})`)]: raw('lower(?)', [text]),
    });
    const members = await this.em
      .fork()
      .find(
        Membership,
        { user: inAnyCase('email', email), organisation: inAnyCase('code', code) },
        { populate: ['user', 'organisation'], orderBy: { id: 'asc' } },
      );
    return members.find(({ user }) => user.$.email === email) ?? members.at(0);
  }
}
