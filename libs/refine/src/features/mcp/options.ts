import {
  count,
  flag,
  flagOr,
  listOf,
  type OptionSchemas,
  optionsOf,
  rule,
  text,
} from '../../contract/option-schema.js';
import type { Rule } from '../../contract/rule.js';

/** The module's option `mcp`. */
export interface McpOptions {
  /** Adds the tools `create`, `update`, `delete` and `run_action`. Without it, an assistant can only read. */
  writes?: boolean;
  /** Who may use the endpoint at all. `signedIn` by default. Each resource's own rules hold as well. */
  access?: Rule;
  /** The most bytes of JSON in one answer, which has to fit an assistant's context. 100,000 by default. */
  answerBytes?: number;
  /** The URLs of the identity providers at which clients sign in. By default, the issuer that `auth.jwt` trusts. */
  authorizationServers?: readonly string[];
  /** The endpoint's public URL, for those clients, if a proxy hides it. */
  url?: string;
}

/** What the MCP feature adds to the module's options. */
export interface McpFeatureOptions {
  /** Serves `/mcp` to assistants. It needs the package @modelcontextprotocol/server. */
  mcp?: McpOptions | boolean;
}

/** @internal */
export const MCP_OPTIONS: OptionSchemas<McpFeatureOptions> = {
  mcp: flagOr(
    optionsOf<McpOptions>({
      writes: flag,
      access: rule,
      answerBytes: count,
      authorizationServers: listOf(text),
      url: text,
    }),
  ),
};
