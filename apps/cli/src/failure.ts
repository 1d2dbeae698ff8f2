import { inspect } from 'node:util';

/** A mistake that the user can put right, told in one line. */
export class Failure extends Error {}

/** Mistakes in a line, and anything else with its stack, since it may be in the user's own code. */
export function describeFailure(error: unknown): string {
  const isMistake =
    error instanceof Failure ||
    (error instanceof Error && ['RefineConfigurationError', 'MetadataError'].includes(error.name));
  return isMistake ? error.message : inspect(error);
}

/** The cause that a driver gives, without the statement or the stack around it. */
export function reasonOf(error: unknown): string {
  const { message, code } = error as NodeJS.ErrnoException;
  return (message || code || String(error)).split('\n')[0]!.replace(/\.$/, '');
}
