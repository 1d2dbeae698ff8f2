import type { AbstractHttpAdapter } from '@nestjs/core';

export type SendReply = (response: unknown, body: unknown, status?: number) => unknown;

/**
 * Wraps the adapter's `reply`, by which Nest sends a handler's result and an exception's body.
 *
 * The module encodes an answer after the app's interceptors have seen it as data, and completes an error after the
 * app's filters have had their turn. Nest has no hook that late: a module cannot make its interceptor the outermost,
 * and a filter of ours would keep errors from the app's own.
 *
 * Tried on: Nest 12.7.0.
 */
export function wrapReply(adapter: AbstractHttpAdapter, wrap: (reply: SendReply) => SendReply): void {
  adapter.reply = wrap(adapter.reply.bind(adapter));
}
