import { Inject, Injectable, Logger, type OnModuleInit } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import { ConfigurationError, RefineException } from '../../contract/errors.js';
import { REFINE_OPTIONS, type ModuleOptions } from '../../contract/options.js';
import type { HttpRequest } from '../../transports/http/exchange.js';
import { mountsOf } from '../../transports/http/mounts.js';
import { type Page, Pages } from '../../transports/http/pages.js';
import { ResourceRegistry } from '../../resource/registry.js';
import { adminPage } from './admin-page.js';
import { type ApiAddress, apiAddressOf } from '../../transports/http/api-address.js';
import { ASSETS_FOLDER, type BuiltApp, packagedDirectory, readBuiltApp } from './built-app.js';

const ASSET_PATH = new RegExp(`^/admin/${ASSETS_FOLDER}/([^?]*)`);

/** Serves the admin at `/admin` when `admin` is set. Its files are public; all that it shows comes from the API. */
@Injectable()
export class AdminFeature implements OnModuleInit {
  #address!: ApiAddress;
  #app?: Promise<BuiltApp>;

  constructor(
    @Inject(REFINE_OPTIONS) private readonly options: ModuleOptions,
    @Inject(ApplicationConfig) private readonly config: ApplicationConfig,
    @Inject(ResourceRegistry) private readonly registry: ResourceRegistry,
    @Inject(Pages) pages: Pages,
  ) {
    if (options.admin) for (const path of ['/admin', '/admin/*']) pages.get(path, (request) => this.#serve(request));
  }

  onModuleInit(): void {
    if (!this.options.admin) return;
    const mounts = mountsOf(this.options).map((mount) => ({
      ...mount,
      address: apiAddressOf(this.config, mount.prefix),
    }));
    const native = mounts.find(({ dialect }) => dialect === 'native');
    if (!native)
      throw new ConfigurationError(
        'RefineModule.admin',
        'it needs the native dialect',
        "Add `mounts: [{ prefix: 'native' }]`",
      );
    const covered = mounts
      .flatMap(({ address }) => this.registry.all().map(({ name }) => `${address.apiUrl}/${name}`))
      .find((path) => /^\/admin(\/|$)/i.test(path));
    if (covered)
      throw new ConfigurationError(
        'RefineModule.admin',
        `its pages would hide the API's ${covered}`,
        'Give the API another `prefix`',
      );
    this.#address = native.address;
  }

  async #serve({ url, headers }: HttpRequest): Promise<Page> {
    const { html, assets } = await (this.#app ??= this.#load());
    const name = ASSET_PATH.exec(url)?.[1];
    if (name === undefined) return adminPage(html, this.#address);

    const asset = assets.get(name);
    if (!asset) throw new RefineException('not_found', 'The admin has no such file');
    // A file's name holds the hash of its content.
    const caching = { 'Cache-Control': 'public, max-age=31536000, immutable', Vary: 'Accept-Encoding' };
    return /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(String(headers['accept-encoding']))
      ? { type: asset.type, body: asset.gzipped, headers: { ...caching, 'Content-Encoding': 'gzip' } }
      : { type: asset.type, body: asset.plain, headers: caching };
  }

  async #load(): Promise<BuiltApp> {
    const { admin } = this.options;
    try {
      return await readBuiltApp((typeof admin === 'object' && admin.directory) || packagedDirectory());
    } catch (error) {
      this.#app = undefined;
      new Logger('RefineModule').error(
        `The admin's files cannot be read. In a checkout, run \`npm run build\`. ${String(error)}`,
      );
      throw new RefineException('unavailable', 'The admin has not been built');
    }
  }
}
