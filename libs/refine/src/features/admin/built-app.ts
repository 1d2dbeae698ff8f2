import { readdir, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, extname, join } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';

export const ASSETS_FOLDER = '_assets';

const TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.woff2': 'font/woff2',
};

export interface Asset {
  type: string;
  plain: Buffer;
  gzipped: Buffer;
}

export interface BuiltApp {
  html: string;
  /** By file name. A request only ever looks in here, so no path of a caller's reaches the disk. */
  assets: Map<string, Asset>;
}

export function packagedDirectory(): string {
  return join(dirname(createRequire(import.meta.url).resolve('nestjs-refine/package.json')), 'dist/libs/admin');
}

export async function readBuiltApp(directory: string): Promise<BuiltApp> {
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
