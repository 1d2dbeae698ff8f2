import { readdir, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { RefineException } from '../../contract/errors.js';
import { logger } from '../../contract/log.js';
import type { HttpRequest, Page } from '../http-api.js';
import { builtPage } from './built-page.js';

const ASSETS_FOLDER = '_assets';
const ASSET_PATH = new RegExp(`^/[^/]+/${ASSETS_FOLDER}/([^?]*)`);

const TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.woff2': 'font/woff2',
};

interface Asset {
  type: string;
  plain: Buffer;
  gzipped: Buffer;
}

interface Files {
  html: string;
  /** By file name. A request only ever looks in here, so no path of a caller's reaches the disk. */
  assets: Map<string, Asset>;
}

export interface BuiltAppOptions {
  /** It is served at `/<name>`, from the package's `dist/libs/<name>`. */
  name: string;
  /** How a sentence about it starts. */
  label: string;
  /** In place of the package's. */
  directory?: string;
  /** Whether its styles hold their fonts. */
  hasInlineFonts?: boolean;
}

/** The page and assets of an app that Vite has built, which are read from the disk on the first request. */
export class BuiltApp {
  #files?: Promise<Files>;

  constructor(private readonly options: BuiltAppOptions) {}

  /** The page gets `settings`. */
  async serve({ url, headers }: HttpRequest, settings: object): Promise<Page> {
    const { html, assets } = await (this.#files ??= this.#load());
    const name = ASSET_PATH.exec(url)?.[1];
    if (name === undefined) return builtPage(html, settings, this.options.hasInlineFonts);

    const asset = assets.get(name);
    if (!asset) throw new RefineException('not_found', `${this.options.label} has no such file`);
    // A file's name holds the hash of its content.
    const caching = { 'Cache-Control': 'public, max-age=31536000, immutable', Vary: 'Accept-Encoding' };
    return /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(String(headers['accept-encoding']))
      ? { type: asset.type, body: asset.gzipped, headers: { ...caching, 'Content-Encoding': 'gzip' } }
      : { type: asset.type, body: asset.plain, headers: caching };
  }

  async #load(): Promise<Files> {
    const { name, label, directory } = this.options;
    try {
      return await readFiles(directory || packagedDirectory(name));
    } catch (error) {
      this.#files = undefined;
      logger.error(`${label}'s files cannot be read. In a checkout, run \`npm run build\`. ${String(error)}`);
      throw new RefineException('unavailable', `${label} has not been built`);
    }
  }
}

function packagedDirectory(name: string): string {
  return join(dirname(createRequire(import.meta.url).resolve('nestjs-refine/package.json')), 'dist/libs', name);
}

async function readFiles(directory: string): Promise<Files> {
  const folder = join(directory, ASSETS_FOLDER);
  const files = (await readdir(folder, { withFileTypes: true })).filter((entry) => entry.isFile());
  const assets = files.map(async ({ name }): Promise<[string, Asset]> => {
    const plain = await readFile(join(folder, name));
    return [
      name,
      { type: TYPES[extname(name)] ?? 'application/octet-stream', plain, gzipped: await promisify(gzip)(plain) },
    ];
  });
  return { assets: new Map(await Promise.all(assets)), html: await readFile(join(directory, 'index.html'), 'utf8') };
}
