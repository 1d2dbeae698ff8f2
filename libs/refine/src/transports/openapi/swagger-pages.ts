import { readFile } from 'node:fs/promises';
import { HttpException } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { needsAuth } from '../../contract/errors.js';
import { peerFile } from '../../contract/optional-peer.js';
import type { ModuleOptions } from '../../contract/options.js';
import type { HttpRequest } from '../http/request.js';
import type { Page, Pages } from '../http/pages.js';
import type { Documents } from './documents.js';
import type { OpenApi } from './open-api.js';
import { baseNameOf, extensionOf, pageOf } from './viewer-page.js';
import { scriptOf, settingsOf } from './viewer-script.js';
import { SWAGGER_UI, type Viewer, VIEWERS } from './viewers.js';

const TYPES: Record<string, string> = {
  js: 'text/javascript; charset=utf-8',
  css: 'text/css; charset=utf-8',
  png: 'image/png',
};

/** Serves `/swagger.json` and the pages that show it. The files come from packages, so Fastify needs no static plugin. */
export class SwaggerPages {
  constructor(
    private readonly options: ModuleOptions,
    private readonly openApi: OpenApi,
    private readonly documents: Documents,
    private readonly pages: Pages,
    private readonly config: ApplicationConfig,
  ) {
    if (options.swagger === false) return;
    if (options.swagger?.access && !options.auth) throw needsAuth('swagger.access');
    // The second is where Nest's own `SwaggerModule.setup` serves it.
    for (const path of ['/swagger.json', '/swagger-json'])
      pages.get(path, (request, response) => documents.pageFor(request, response));
    this.#serve('swagger', SWAGGER_UI);
    for (const name of options.swagger?.viewers ?? []) this.#serve(name, VIEWERS[name]);
  }

  #serve(name: string, viewer: Viewer): void {
    const { pages } = this;
    // Relative links keep working behind a proxy that adds a prefix.
    for (const path of [`/${name}`, `/${name}/`])
      pages.get(path, (request, response) => {
        const body = pageOf(viewer, `${request.url.split('?')[0]!.endsWith('/') ? '..' : '.'}/${name}`);
        return this.#guarded({ type: 'text/html; charset=utf-8', body, headers: viewer.headers }, request, response);
      });
    pages.get(`/${name}/start.js`, () => ({
      type: TYPES.js!,
      body: scriptOf(viewer, settingsOf(this.options, this.config, this.openApi.securitySchemes())),
    }));
    for (const file of viewer.files) {
      const locate = (): string => peerFile(viewer.package, file, 'swagger.viewers');
      // Swagger UI is on by default, and an app that is bundled without it must still boot.
      if (viewer !== SWAGGER_UI) locate();
      pages.get(`/${name}/${baseNameOf(file)}`, async () => {
        const content = await readFile(locate());
        const body = viewer.outsideImage ? content.toString().replaceAll(viewer.outsideImage, 'data:,') : content;
        return { type: TYPES[extensionOf(file)]!, body };
      });
    }
  }

  /** A browser cannot send a token when it opens a page, so a refusal still carries the page, which asks for one. */
  async #guarded(page: Page, request: HttpRequest, response: unknown): Promise<Page> {
    try {
      await this.documents.demandAccess(request, response);
      return page;
    } catch (error) {
      if (!(error instanceof HttpException)) throw error;
      return { ...page, status: error.getStatus() };
    }
  }
}
