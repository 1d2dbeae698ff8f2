import { hash } from 'node:crypto';
import type { CallerMetadata } from '#wire';
import type { Resource } from '../../contract/resource.js';
import type { RefineUser } from '../../contract/rule.js';
import { isObject } from '../../contract/values.js';
import { claimOf, claimSources } from '../../resource/owners.js';

/** The usual names of a tenant's claim, for the apps that tell tenants apart by a rule and not by an `owner`. */
const TENANT_CLAIM = /^(org|organi[sz]ation|tenant|workspace|company|team|tid)(_?(id|code|slug|name))?$/i;
/** A number, a UUID or an ObjectId, which says nothing to people. */
const OPAQUE = /^(\d+|[\da-f-]{24,})$/i;

/** Who calls, and for which tenant. Roles and other claims are left out, as they change while the person stays. */
export function describeCaller(user: RefineUser, resources: readonly Resource[]): CallerMetadata {
  const ofOwners = resources.flatMap(({ owners }) =>
    owners.flatMap(({ sources }) => sources.flatMap((source) => claimSources.get(source) ?? [])),
  );
  const usual = Object.keys(user).filter((claim) => TENANT_CLAIM.test(claim));
  const claims = [...new Set(['sub', ...ofOwners, ...usual])].toSorted();
  const values = claims.map((claim) => [claim, textOf(claimOf(user, claim))] as const).filter(([, text]) => text);
  const names = [user.name, user.username, user.email].filter((value) => typeof value === 'string');
  const inWords = values.filter(([, text]) => !OPAQUE.test(text!));
  // An owner's claim that does not name the person names where they work, such as a shop or a clinic.
  const [, tenant] =
    inWords.find(([claim]) => TENANT_CLAIM.test(claim)) ??
    inWords.find(([, text]) => ![textOf(user.sub), ...names].includes(text)) ??
    [];
  return { key: hash('sha256', JSON.stringify(values), 'base64url'), name: names[0], tenant };
}

/** A related entity stands for its id. A list of memberships is a right, and not a place. */
function textOf(claim: unknown): string | undefined {
  const value = isObject(claim) ? claim.id : claim;
  return ['string', 'number', 'bigint'].includes(typeof value) ? String(value) : undefined;
}
