// What features may use of the core. Each name here is one that the core cannot change freely, so prefer the
// feature's context or `execute`, and give the core one function for a question rather than exporting its steps.

// Running operations, and hearing of them
export type { Actor } from '../core/actor.js';
export type { Executor, Unit } from '../core/executor.js';
export { type Invocation, isClientRequest } from '../core/interceptor.js';
export { type Call, demandKey, type Pipeline, type ResourceScope, scopeOf } from '../core/operations/call.js';
export type { ChangeListener } from '../core/operations/changes.js';
export type { RequestMetadata } from '../core/request-metadata.js';
export type { BatchResult, Conflict, ListResult, Precondition } from '../core/requests.js';
export type { Tracer } from '../core/tracer.js';

// Who calls, and rules
export { type Access, baseCondition } from '../core/access/access.js';
export { listMayLookUp } from '../core/access/async-rules.js';
export { demandOfCaller } from '../core/access/caller-rule.js';
export type { Permission } from '../core/access/policy.js';
export type { Identity } from '../transports/auth/identity.js';
export { decodeJwt, signJwt } from '../transports/auth/jwt.js';
export { anyone, signedIn } from '../core/access/rules.js';
export { invalidToken, isExpiry, type TokenVerifier } from '../transports/auth/tokens.js';

// What a caller may see
export { describeResource } from '../transports/metadata/describe-resource.js';
export { wholeQueryOf } from '../core/operations/read-hooks/find-masks.js';
export { hooksMayHide, maskedMembers } from '../core/operations/read-hooks/masked-members.js';
export { mayMask } from '../core/operations/read-hooks/run.js';
export { seesAllLinks, visibleLinks } from '../core/operations/visibility/links.js';
export { isListed, permissionsOf } from '../core/operations/visibility/permissions.js';
export { EVERYTHING, type Subject, type Visibility, visibilityOf } from '../core/operations/visibility/visibility.js';

// Parts of operations, for reads and writes that `execute` does not offer
export { Writable } from '../core/operations/drafts/writable.js';
export { findByKey } from '../core/operations/import.js';
export { planList } from '../core/operations/list.js';
export { present } from '../core/operations/present.js';
export { conditionsIn } from '../core/operations/query-cost.js';
export { atPaths, refusedBy, wholeRows } from '../core/operations/rows.js';
export { settle } from '../core/operations/settle.js';
export {
  type Attempt,
  isConflict,
  repeatOnRace,
  restartableTransaction,
  restartOnConflict,
} from '../core/operations/upsert-races.js';

// Values, on their way in and out
export { Faults, pathTo } from '../core/records/faults.js';
export { wireValue } from '../core/records/present-value.js';
export { recordOf } from '../core/records/record.js';
export { RecordCount } from '../core/records/record-count.js';
export { checkStructure } from '../core/records/structure.js';
export { REQUIRED } from '../resource/checks.js';
export { convert, Invalid, toId } from '../resource/convert.js';
export { canonicalTimeZone, isDay } from '../resource/dates.js';
export { plainDigits } from '../resource/numbers.js';

// Conditions and queries
export { keyOfCondition, keyOfOperand } from '../query/condition-key.js';
export { ALWAYS, and, compare, idIn, NEVER, not, oneOf, or, related, relationsIn } from '../query/conditions.js';
export { sortOf } from '../query/where.js';
export { idQueryOf, isOrdered } from '../query/selection.js';

// Resources and their keys
export { impliedOptions } from '../resource/class-metadata.js';
export { compileResources } from '../resource/compile.js';
export { classOf } from '../resource/declarations.js';
export { possibleOperators } from '../resource/field.js';
export { idOf } from '../resource/ids.js';
export { isAbstract } from '../resource/inheritance.js';
export { keyMembersOf } from '../resource/keys.js';
export { pivotOf } from '../resource/pivots.js';
export { isMongoPlatform } from '../resource/platforms.js';
export { isSubclass } from '../resource/polymorphic.js';
export { membersShown } from '../resource/reach.js';
export type { ResourceRegistry } from '../resource/registry.js';
