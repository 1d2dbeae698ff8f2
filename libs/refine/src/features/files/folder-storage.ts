import { access, constants, mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { ConfigurationError } from '../../contract/errors.js';
import type { FileInfo } from './file-info.js';
import type { ByteRange, FileStorage } from './file-storage.js';

export class FolderStorage implements FileStorage {
  readonly incoming: string;

  private constructor(private readonly folder: string) {
    this.incoming = join(folder, 'incoming');
  }

  static async open(folder: string): Promise<FileStorage> {
    const storage = new FolderStorage(resolve(folder));
    try {
      await mkdir(storage.incoming, { recursive: true });
      await access(storage.incoming, constants.W_OK);
    } catch (error) {
      throw new ConfigurationError(
        'files.folder',
        `it cannot be written to (${(error as Error).message})`,
        'Name a folder that this process may write to',
      );
    }
    return storage;
  }

  async put({ id }: FileInfo, path: string): Promise<void> {
    await mkdir(dirname(this.#pathOf(id)), { recursive: true });
    await rename(path, this.#pathOf(id));
  }

  async get(id: string, range?: ByteRange): Promise<Readable | undefined> {
    try {
      return (await open(this.#pathOf(id))).createReadStream(range);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw error;
    }
  }

  async has(id: string): Promise<boolean> {
    const content = await this.get(id);
    return content?.destroy() !== undefined;
  }

  delete(id: string): Promise<void> {
    return rm(this.#pathOf(id), { force: true });
  }

  /** Spread over 256 folders, so that none of them grows huge. */
  #pathOf(id: string): string {
    return join(this.folder, id.slice(0, 2), id);
  }
}
