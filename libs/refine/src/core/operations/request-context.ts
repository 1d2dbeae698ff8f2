import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Actor } from '../actor.js';
import { requestContext as loggingContext } from '../../contract/log.js';
import type { RefineRequest } from '../../contract/rule.js';

/** What the running code belongs to: an operation's hook, or just a request. */
export const requestContext = loggingContext as AsyncLocalStorage<{ actor?: Actor; request?: RefineRequest }>;
