import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { HttpException, Logger, type OnModuleInit } from '@nestjs/common';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import type { Identity } from '../access/identity.js';
import { demandOfCaller } from '../access/caller-rule.js';
import { anyone } from '../access/rules.js';
import { ConfigurationError } from '../contract/errors.js';
import type { RefineOptions } from '../contract/options.js';
import type { HttpRequest } from '../http/exchange.js';
import type { Page, Pages } from '../http/pages.js';
import type { OpenApi } from './open-api.js';
import { SWAGGER_PAGE, SWAGGER_SCRIPT } from './swagger-ui.js';

const SCRIPT = 'text/javascript; charset=utf-8';
const ASSETS = {
  'swagger-ui-bundle.js': SCRIPT,
  'swagger-ui.css': 'text/css; charset=utf-8',
  'favicon-32x32.png': 'image/png',
};

/** Serves `/swagger` and `/swagger.json`. The files come from the package, so Fastify needs no static plugin. */
export class SwaggerPages implements OnModuleInit {
  constructor(
    private readonly options: RefineOptions,
    openApi: OpenApi,
    pages: Pages,
    private readonly identity: Identity,
  ) {
    if (options.swagger === false) return;
    if (options.swagger?.access && !options.auth)
      throw new ConfigurationError(
        'swagger.access',
        'it depends on who calls, but the module cannot tell',
        'Add `auth` to RefineModule.forRoot()',
      );
    let text: string | undefined;
    pages.get('/swagger.json', async (request, response) => {
      await this.#admit(request, response);
      return { type: 'application/json; charset=utf-8', body: (text ??= JSON.stringify(openApi.document())) };
    });
    for (const path of ['/swagger', '/swagger/']) pages.get(path, (request, response) => this.#page(request, response));
    pages.get('/swagger/start.js', () => ({ type: SCRIPT, body: SWAGGER_SCRIPT }));
    for (const [name, type] of Object.entries(ASSETS)) {
      pages.get(`/swagger/${name}`, async () => ({
        type,
        body: await readFile(createRequire(import.meta.url).resolve(`swagger-ui-dist/${name}`)),
      }));
    }
  }

  onModuleInit(): void {
    const { auth, swagger } = this.options;
    if (!auth || swagger === false || swagger?.access) return;
    new Logger('RefineModule').warn(
      'Anyone can read /swagger. Set `swagger.access` to a rule, or to `anyone` if that is meant.',
    );
  }

  /** A browser cannot send a token when it opens a page, so a refusal still carries the page, which asks for one. */
  async #page(request: HttpRequest, response: unknown): Promise<Page> {
    // Relative links keep working behind a proxy that adds a prefix.
    const body = SWAGGER_PAGE.replaceAll('ROOT', request.url.split('?')[0]!.endsWith('/') ? '..' : '.');
    const page = { type: 'text/html; charset=utf-8', body };
    try {
      await this.#admit(request, response);
      return page;
    } catch (error) {
      if (!(error instanceof HttpException)) throw error;
      return { ...page, status: error.getStatus() };
    }
  }

  async #admit(request: HttpRequest, response: unknown): Promise<void> {
    const rule = (this.options.swagger || undefined)?.access;
    if (!rule || rule === anyone) return;
    const context = new ExecutionContextHost([request, response], SwaggerPages as never, this.onModuleInit.bind(this));
    await demandOfCaller(rule, await this.identity.admit(context), request);
  }
}
