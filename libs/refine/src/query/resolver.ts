import { pastLimit } from '../contract/errors.js';
import type { Limits } from '../contract/limits.js';
import type { Viewer } from '../contract/query.js';
import type { Member, Relation, Resource } from '../contract/resource.js';

/** The viewer of what the app's own code says in rules and options. */
export const AUTHOR: Viewer = {
  privilege: 'system',
  representation: 'entity',
  sees: (member) => !member.hidden && !member.writeOnly,
};

/** The name of a member in a viewer's representation. */
export function nameFor({ representation }: Pick<Viewer, 'representation'>, member: Member): string {
  return representation === 'entity' ? member.property : member.name;
}

/** The members of a resource, by their names in a viewer's representation. */
export function membersFor({ representation }: Viewer, resource: Resource): ReadonlyMap<string, Member> {
  return representation === 'entity' ? resource.byProperty : resource.byName;
}

/** What is the same for every part of one query. */
export class Resolver {
  /** How many have been counted so far. */
  conditions = 0;

  constructor(
    readonly viewer: Viewer,
    readonly limits: Limits,
    readonly timeZone = 'UTC',
    /** Makes a value that does not fit its field match nothing, rather than fail: a claim is not the caller's mistake. */
    readonly lenient = false,
  ) {}

  /** Limits, DTOs, and the lists of what may be filtered and sorted bind only clients. */
  get isClient(): boolean {
    return this.viewer.privilege === 'client';
  }

  get isSystem(): boolean {
    return this.viewer.privilege === 'system';
  }

  check(amount: number, limit: keyof Limits, subject: string): void {
    if (amount > this.limits[limit] && this.isClient) throw pastLimit(subject, limit, this.limits);
  }

  countCondition(count = 1): void {
    this.check((this.conditions += count), 'conditions', 'The query has too many conditions');
  }

  nameOf(member: Member, resource?: Resource): string {
    return member === resource?.id ? member.name : nameFor(this.viewer, member);
  }

  /** Whether a member of a resource exists for this viewer, when reached through `via`. */
  sees(resource: Resource, member: Member, via: Relation | undefined): boolean | 'row' {
    if (member === resource.id) return true;
    return (!via?.shows || via.shows.has(member) || this.isSystem) && this.viewer.sees(member);
  }

  /** The same, for the parts of a query that the resource's own code adds. */
  asAuthor(): Resolver {
    const isAuthor = !this.isClient && this.viewer.representation === 'entity';
    return isAuthor ? this : new Resolver(AUTHOR, this.limits, this.timeZone);
  }
}
