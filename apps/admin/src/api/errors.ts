/** An error's body, as far as the admin reads it. A failure of the network has no status. */
export interface Failure {
  statusCode?: number;
  code?: string;
  message: string;
  errors?: Record<string, string | string[]>;
}

export const failureOf = (error: unknown): Failure => error as Failure;

export function messageOf(error: unknown): string {
  const { statusCode, code, message } = failureOf(error);
  return statusCode || code ? message : 'The server cannot be reached. Check the connection, and try again.';
}

export function isTransient(error: unknown): boolean {
  const { statusCode } = failureOf(error);
  return !statusCode || statusCode >= 500;
}

/** Whether the record has changed since it was shown. */
export function isConflict(error: unknown): boolean {
  const { code } = failureOf(error);
  return code === 'stale_version' || code === 'precondition_failed';
}
