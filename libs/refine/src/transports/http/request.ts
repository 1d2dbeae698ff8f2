import type { IncomingMessage } from 'node:http';
import type { RefineRequest } from '../../contract/rule.js';

/** A request of Express or of Fastify. */
export interface HttpRequest extends RefineRequest {
  params: Record<string, string>;
  body?: unknown;
  /** Fastify wraps Node's request; Express extends it. */
  raw?: IncomingMessage;
}
