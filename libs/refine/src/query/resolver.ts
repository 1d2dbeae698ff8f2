import { pastLimit } from '../contract/errors.js';
import type { Limits } from '../contract/limits.js';
import type { Viewer } from '../contract/query.js';
import type { Member, Relation, Resource } from '../contract/resource.js';

/** The viewer of what the app's own code says in rules and options. */
export const AUTHOR: Viewer = { trusted: true, system: true, sees: (member) => !member.hidden && !member.writeOnly };

/** What is the same for every part of one query. */
export class Resolver {
  #conditions = 0;

  constructor(
    readonly viewer: Viewer,
    readonly limits: Limits,
    readonly timeZone = 'UTC',
    /** Makes a value that does not fit its field match nothing, rather than fail: a claim is not the caller's mistake. */
    readonly lenient = false,
  ) {}

  /** Limits bind callers, not the app's own code. */
  check(amount: number, limit: keyof Limits, subject: string): void {
    if (amount > this.limits[limit] && !this.viewer.trusted) throw pastLimit(subject, limit, this.limits);
  }

  countCondition(): void {
    this.check(++this.#conditions, 'conditions', 'The query has too many conditions');
  }

  nameOf(member: Member, resource?: Resource): string {
    return this.viewer.trusted && member !== resource?.id ? member.property : member.name;
  }

  /** Whether a member of a resource exists for this viewer, when reached through `via`. */
  sees(resource: Resource, member: Member, via: Relation | undefined): boolean | 'row' {
    if (member === resource.id) return true;
    return (!via?.shows || via.shows.has(member) || this.viewer.system === true) && this.viewer.sees(member);
  }

  /** The same, for the parts of a query that the resource's own code adds. */
  trusting(): Resolver {
    return this.viewer.trusted ? this : new Resolver(AUTHOR, this.limits, this.timeZone);
  }
}
