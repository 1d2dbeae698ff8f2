import type { Attributes } from '@opentelemetry/api';
import { isRefusal, RefineException } from '../../contract/errors.js';
import type { Invocation } from '../core-api.js';

// Every attribute is a name from the app's code or from ours. None may come from a request, a record or an error's message.

/** The instrumentation scope. */
export const SCOPE = 'nestjs-refine';

export const OUTCOME = 'refine.outcome';

export function attributesOf({ resource, operation, action, call }: Invocation): Attributes {
  return {
    ...(resource && { 'refine.resource': resource.name }),
    'refine.operation': operation,
    ...(action && { 'refine.action': action.name }),
    'refine.privilege': call.access.privilege,
  };
}

export function outcomeOf(error: unknown): string {
  if (error instanceof RefineException) return error.code;
  return isRefusal(error) ? 'refused' : 'error';
}
