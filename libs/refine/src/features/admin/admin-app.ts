import { RefineException } from '../../contract/errors.js';
import { logger } from '../../contract/log.js';
import type { ApiAddress, HttpRequest, Page } from '../http-api.js';
import { adminPage } from './admin-page.js';
import { ASSETS_FOLDER, type BuiltApp, packagedDirectory, readBuiltApp } from './built-app.js';

const ASSET_PATH = new RegExp(`^/admin/${ASSETS_FOLDER}/([^?]*)`);

/** The admin's page and assets, which are read from the disk on the first request. */
export class AdminApp {
  #app?: Promise<BuiltApp>;

  constructor(private readonly directory: string | undefined) {}

  async serve({ url, headers }: HttpRequest, api: ApiAddress): Promise<Page> {
    const { html, assets } = await (this.#app ??= this.#load());
    const name = ASSET_PATH.exec(url)?.[1];
    if (name === undefined) return adminPage(html, api);

    const asset = assets.get(name);
    if (!asset) throw new RefineException('not_found', 'The admin has no such file');
    // A file's name holds the hash of its content.
    const caching = { 'Cache-Control': 'public, max-age=31536000, immutable', Vary: 'Accept-Encoding' };
    return /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(String(headers['accept-encoding']))
      ? { type: asset.type, body: asset.gzipped, headers: { ...caching, 'Content-Encoding': 'gzip' } }
      : { type: asset.type, body: asset.plain, headers: caching };
  }

  async #load(): Promise<BuiltApp> {
    try {
      return await readBuiltApp(this.directory || packagedDirectory());
    } catch (error) {
      this.#app = undefined;
      logger.error(`The admin's files cannot be read. In a checkout, run \`npm run build\`. ${String(error)}`);
      throw new RefineException('unavailable', 'The admin has not been built');
    }
  }
}
