import type { FieldErrors } from 'nestjs-refine';
import type { Answer } from '../../../../support/index.js';
import type { Send } from '../draw.js';
import type { Request } from './requests.js';

/** What a request came to, as REST would tell it. */
export interface Outcome {
  data?: unknown;
  total?: number;
  refusal?: { statusCode: number; code?: string; errors?: FieldErrors };
  /** GraphQL has refused it before any operation ran, as the caller's schema lacks something that it names. */
  isBySchema?: boolean;
}

/** Spells a request, sends it, and reads its answer. */
export type Transport = (send: Send, request: Request) => Promise<{ answer: Answer; outcome: Outcome }>;

/** Of the body of a REST answer, which MCP's answers follow. */
export function outcomeOf({ data, total, statusCode, code, errors }: Answer['body'] = {}): Outcome {
  return statusCode ? { refusal: { statusCode, code, errors } } : { data, total };
}
