import { count, flagOr, optionsOf, type OptionSchemas } from '../../../contract/option-schema.js';

/** The module's option `live`. */
export interface LiveOptions {
  /** The time between heartbeats. 25 seconds by default. */
  heartbeatMs?: number;
  /** How far a consumer may fall behind before it is dropped. 1 MiB by default. */
  backlogBytes?: number;
}

/** What the live feature adds to the module's options. */
export interface LiveFeatureOptions {
  /** Tells of every change at `/_live`. */
  live?: LiveOptions | boolean;
}

/** @internal */
export const LIVE_OPTIONS: OptionSchemas<LiveFeatureOptions> = {
  live: flagOr(optionsOf<LiveOptions>({ heartbeatMs: count, backlogBytes: count })),
};
