import { callback, flagOr, optionsOf, type OptionSchemas } from '../../contract/option-schema.js';
import type { RefineUser } from '../../contract/rule.js';

/** The module's option `audit`. */
export interface AuditOptions {
  /** How the log names a caller. The `name`, `username` or `email` by default. */
  userName?: (user: RefineUser) => string | undefined;
}

/** What the audit feature adds to the module's options. */
export interface AuditFeatureOptions {
  /** Records every change, and lists them at `/_audit`. */
  audit?: AuditOptions | boolean;
}

/** @internal */
export const AUDIT_OPTIONS: OptionSchemas<AuditFeatureOptions> = {
  audit: flagOr(optionsOf<AuditOptions>({ userName: callback })),
};
