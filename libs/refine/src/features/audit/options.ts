import { callback, flagOr, optionsOf, type OptionSchemas, wholeNumber } from '../../contract/option-schema.js';
import type { RefineUser } from '../../contract/rule.js';

/** The module's option `audit`. */
export interface AuditOptions {
  /** How the log names a caller. The `name`, `username` or `email` by default. */
  userName?: (user: RefineUser) => string | undefined;
  /** Deletes entries once they are this many days old. Without it they are kept for ever. */
  retentionDays?: number;
}

/** What the audit feature adds to the module's options. */
export interface AuditFeatureOptions {
  /** Records every change, and lists them at `/_audit`. */
  audit?: AuditOptions | boolean;
}

/** @internal */
export const AUDIT_OPTIONS: OptionSchemas<AuditFeatureOptions> = {
  audit: flagOr(
    optionsOf<AuditOptions>({
      userName: callback,
      retentionDays: wholeNumber(1, 36_500, 'a whole number of days, from 1 to 36,500'),
    }),
  ),
};
