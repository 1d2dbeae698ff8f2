import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { VersioningOptions } from '@nestjs/common';
import type { AllowedMethods } from '../allowed-methods.js';
import type { HttpRequest } from '../request.js';
import type { RouteAddress } from '../route-addresses.js';
import type { BoundRoute } from '../route.js';

export interface Encoded {
  status?: number;
  headers: Record<string, string>;
  payload?: string | Buffer;
}

/** What the module asks of the server before a route is run. */
export interface PlatformHooks {
  /** Sees any request, the app's own too, before its body is read. `raw` is Node's own response. */
  arrive(request: HttpRequest, response: unknown, raw: ServerResponse): void;
  /** Runs the rest of it. */
  enter(request: HttpRequest, next: () => void): void;
  receive(request: HttpRequest, stream: Readable, bound: BoundRoute): Promise<void>;
}

/** The few things that Express and Fastify do differently, and that Nest's adapter does not cover. */
export interface Platform {
  /** How a path says "and whatever follows". */
  readonly wildcard: string;
  /** Must come before the app's own parsers and routes. It changes nothing for the app's own routes. */
  install(hooks: PlatformHooks): void;
  /** Marks a controller method as one of ours. */
  mark(handler: object, bound: BoundRoute): void;
  /** Runs once Nest has mapped the routes. `appRoutes` are those of the app's own controllers. */
  finish(methods: AllowedMethods, appRoutes: readonly RouteAddress[], versioning?: VersioningOptions): void;
  /** Undoes whatever kept the server's own parsers away from a body that is to be streamed. */
  reveal(request: HttpRequest): void;
  /** Whether the app has already taken a path, where the server would refuse a second route. */
  isTaken(path: string): boolean;
  /** The request that is being answered, if it came to one of our routes. */
  ownRequestOf(response: unknown): HttpRequest | undefined;
  /** The path pattern that matched. */
  patternOf(request: HttpRequest): string;
  /** Sends bytes as they are, without the server's own serializer and ETag. */
  send(response: unknown, status: number, encoded: Encoded): unknown;
}
