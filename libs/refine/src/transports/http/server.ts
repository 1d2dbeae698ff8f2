import type { AbstractHttpAdapter, HttpAdapterHost } from '@nestjs/core';
import { DEFAULT_LIMITS, type Limits } from '../../contract/limits.js';
import { requestContext } from '../../contract/log.js';
import type { ModuleOptions } from '../../contract/options.js';
import { AllowedMethods } from './allowed-methods.js';
import { receiveBody } from './body.js';
import { CrossOriginCheck } from './cross-origin.js';
import { Formats } from './formats/formats.js';
import { ExpressPlatform } from './platforms/express.js';
import { FastifyPlatform } from './platforms/fastify.js';
import type { Platform } from './platforms/platform.js';
import { finishReplies } from './replies.js';
import { assignRequestId } from './request-ids.js';
import { Shutdown } from './shutdown.js';

/** The HTTP server that the app runs on. An app without one, such as a script, still gets the services. */
export class Server {
  platform!: Platform;
  readonly formats: Formats;
  /** Those of a route that has no resource. */
  readonly limits: Limits;
  readonly shutdown: Shutdown;
  readonly crossOrigin: CrossOriginCheck;
  readonly methods = new AllowedMethods();

  constructor(
    private readonly host: HttpAdapterHost,
    options: ModuleOptions,
  ) {
    this.formats = new Formats(options.formats);
    this.shutdown = new Shutdown(options.shutdown);
    this.crossOrigin = new CrossOriginCheck(this, options.trustedOrigins);
    this.limits = { ...DEFAULT_LIMITS, ...options.limits };
    host.init$.subscribe(() => {
      const adapter = host.httpAdapter as AbstractHttpAdapter | undefined;
      if (!adapter) return;
      this.platform =
        adapter.getType() === 'fastify' ? new FastifyPlatform(adapter.getInstance()) : new ExpressPlatform(adapter);
      finishReplies(adapter, this.platform);
      this.platform.install({
        arrive: (request, response, raw) => {
          assignRequestId(adapter, request, response);
          this.shutdown.track(request, raw);
        },
        enter: (request, next) => requestContext.run({ request }, next),
        receive: (request, stream, bound) => receiveBody(request, stream, bound, this.limits, this.formats),
      });
    });
  }

  get adapter(): AbstractHttpAdapter {
    return this.host.httpAdapter;
  }

  /** Sets headers of an answer. `Vary` is added to, as the app and its CORS may have named others. */
  setHeaders(response: unknown, headers: Readonly<Record<string, string>> | undefined): void {
    for (const name in headers)
      if (name === 'Vary') this.addToHeader(response, name, headers[name]!);
      else this.adapter.setHeader(response, name, headers[name]!);
  }

  /** Adds to a header that is a list of names. */
  addToHeader(response: unknown, name: string, value: string): void {
    const already = this.adapter.getHeader(response, name) as string | string[] | undefined;
    const all = already ? [...new Set(`${String(already)},${value}`.split(/\s*,\s*/))].join(', ') : value;
    this.adapter.setHeader(response, name, all);
  }
}
