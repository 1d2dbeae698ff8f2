/** A refusal, in the shape of Refine's `HttpError`, whose `message` is for the user. `statusCode` is 0 when no answer came. */
export class ApiError extends Error {
  override readonly name: string = 'ApiError';

  constructor(
    message: string,
    readonly statusCode: number,
    readonly code?: string,
    /** Messages by dotted field path, which Refine's forms show on their fields. */
    readonly errors?: Record<string, string[]>,
    /** The server's own message, for the programmer. It names the parameter or the limit. */
    readonly detail?: string,
  ) {
    super(message);
  }
}
