import type { Condition } from '../../contract/query.js';
import type { Owner, Resource } from '../../contract/resource.js';
import type { OwnerSource } from '../../contract/rule.js';
import { ALWAYS, NEVER } from '../../query/conditions.js';
import type { OwnerPath } from '../../resource/owner-paths.js';
import { claimSources } from '../../resource/owners.js';
import type { Storage } from '../../storage/storage.js';
import type { Access } from './access.js';
import { RuleEvaluator, rowsOf } from './rule-evaluator.js';
import type { OwnerGrant } from './ownership.js';
import { anyone, signedIn } from './rules.js';

type OwnedResource = Pick<OwnerPath, 'resource' | 'owner'>;

const USER_CLAIMS = ['sub', 'email'];

export async function ownerGrantOf(access: Access, { resource, owner }: OwnedResource): Promise<OwnerGrant> {
  return (await access.ownership.grants(resource)).find((grant) => grant.owner === owner)!;
}

/** Whether an owner is the caller in person, rather than a tenant. */
export function isUser({ context }: Access, { owner, values = [] }: OwnerGrant): boolean {
  return owner.sources.every((source) =>
    keyOf(source) === undefined
      ? values.length === 1 && String(values[0]) === String(context.user?.sub)
      : USER_CLAIMS.includes(claimSources.get(source) ?? ''),
  );
}

/**
 * Whether the owners of two resources mean the same thing, such as the tenant. They do if they come from the same
 * source. Users have many roles, such as author and reviewer, and so may the several tenants of one row: those need
 * fields of the same name too.
 */
export async function areOneKind(access: Access, one: OwnedResource, other: OwnedResource): Promise<boolean> {
  const [near, far] = [await ownerGrantOf(access, one), await ownerGrantOf(access, other)];
  const sameName = one.owner.field.property === other.owner.field.property;
  if (!sharesSource(near, far)) return sameName && [one, other].some(({ owner }) => hasOwnFunction(owner));
  const ambiguous = isUser(access, near) || (await hasTwin(access, one.resource, near));
  return sameName || !(ambiguous || (await hasTwin(access, other.resource, far)));
}

async function hasTwin(access: Access, resource: Resource, grant: OwnerGrant): Promise<boolean> {
  return (await access.ownership.grants(resource)).some(
    (other) => other !== grant && other.owner.enforce !== false && sharesSource(grant, other),
  );
}

/** Two functions of the app's own are one source if they read the same, and give this caller the same. */
function sharesSource(one: OwnerGrant, other: OwnerGrant): boolean {
  return one.owner.sources.some((source) =>
    other.owner.sources.some((rival) =>
      keyOf(source) === undefined
        ? source === rival || (String(source) === String(rival) && String(one.values) === String(other.values))
        : keyOf(source) === keyOf(rival),
    ),
  );
}

function hasOwnFunction({ sources }: Owner): boolean {
  return sources.some((source) => keyOf(source) === undefined);
}

function keyOf(source: OwnerSource): string | undefined {
  const { chosenBy } = source;
  const claim = claimSources.get(source);
  return chosenBy ? `${chosenBy.in} ${chosenBy.name.toLowerCase()}` : claim && `claim ${claim}`;
}

/** The rows that `bypass` opens to other owners for what they are, such as shared templates, and not for a role. */
export async function sharedRows(
  access: Access,
  storage: Storage,
  { resource, owner }: OwnedResource,
): Promise<Condition> {
  if (!owner.bypass) return NEVER;
  if (owner.bypass === anyone || owner.bypass === signedIn) return ALWAYS;
  const rows = rowsOf(
    await new RuleEvaluator(storage, { ...access.context, roles: [] }, false).verdict(resource, owner.bypass),
  );
  return rows === ALWAYS ? NEVER : rows;
}
