import type { Readable } from 'node:stream';
import { ConfigurationError } from '../../contract/errors.js';
import type { FileInfo } from './file-info.js';
import type { Sweeper } from './sweeper.js';
import { infoOf } from './table.js';
import type { Uploads } from './uploads.js';

/** The uploaded files, for the app's own code. No access rule applies here. */
export class FileService {
  #parts?: { uploads: Uploads; sweeper: Sweeper };

  /** @internal */
  get uploads(): Uploads {
    return this.#started().uploads;
  }

  /** @internal */
  start(uploads: Uploads, sweeper: Sweeper): void {
    this.#parts = { uploads, sweeper };
  }

  /** A file and its bytes, or nothing if there is no such file. Read the stream to its end, or destroy it. */
  async open(id: string): Promise<(FileInfo & { content: Readable }) | undefined> {
    const file = await this.uploads.find(id);
    const content = file && (await this.uploads.contentOf(id));
    return content && { ...infoOf(file), content };
  }

  /** Cleans up now, as the module does every few minutes. Returns how many files it deleted. */
  async sweep(): Promise<number> {
    return this.#started().sweeper.sweep();
  }

  #started(): { uploads: Uploads; sweeper: Sweeper } {
    if (this.#parts) return this.#parts;
    throw new ConfigurationError(
      'FileService',
      'uploads are off, or the app has not started',
      'Set the option `files`',
    );
  }
}
