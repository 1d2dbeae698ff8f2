import { flag, flagOr, listOf, optionsOf, type OptionSchemas, text } from '../../../contract/option-schema.js';

/** The module's option `graphql`. */
export interface GraphqlOptions {
  /** Below the prefix. `graphql` by default. */
  path?: string;
  /** `false` leaves out the page `/graphiql`. */
  graphiql?: boolean;
  /** `false` leaves out subscriptions and the WebSocket, and then the packages `graphql-ws` and `ws` are not needed. */
  subscriptions?: boolean;
  /**
   * The headers that a WebSocket's `connectionParams` may give. `Authorization`, `X-Api-Key`,
   * CSRF tokens and the headers that choose an owner always may. Never name one that your proxy sets.
   */
  connectionHeaders?: readonly string[];
}

/** What the GraphQL feature adds to the module's options. */
export interface GraphqlFeatureOptions {
  /** Serves the resources at `/graphql`, below the prefix. */
  graphql?: GraphqlOptions | boolean;
}

/** @internal */
export const GRAPHQL_OPTIONS: OptionSchemas<GraphqlFeatureOptions> = {
  graphql: flagOr(
    optionsOf<GraphqlOptions>({ path: text, graphiql: flag, subscriptions: flag, connectionHeaders: listOf(text) }),
  ),
};
