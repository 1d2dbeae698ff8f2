import type { Readable } from 'node:stream';
import { Inject, Injectable } from '@nestjs/common';
import { ConfigurationError } from '../../contract/errors.js';
import type { FileInfo, FilesOptions } from '../../contract/files.js';
import { DEFAULT_LIMITS } from '../../contract/limits.js';
import { Pipeline } from '../../core/operations/call.js';
import { requireOwnTables } from '../../storage/own-tables.js';
import { Attachments } from './attachments.js';
import { type FileFields, fileFieldsOf } from './file-fields.js';
import { FolderStorage } from './folder-storage.js';
import { Holders } from './holders.js';
import { Quota } from './quota.js';
import { openS3Storage } from './s3-storage.js';
import { Sweeper } from './sweeper.js';
import { FileTable, infoOf } from './table.js';
import { Uploads } from './uploads.js';

const DAY_SECONDS = 86_400;
const SWEEP_SECONDS = 300;
const QUOTA_FILES = 10_000;
const QUOTA_BYTES = 1024 ** 3;

/** The uploaded files, for the app's own code. No access rule applies here. */
@Injectable()
export class FileService {
  /** @internal */
  readonly options?: FilesOptions;
  /** @internal */
  readonly fields: FileFields;
  #parts?: { uploads: Uploads; sweeper: Sweeper };

  /** @internal */
  constructor(@Inject(Pipeline) private readonly pipeline: Pipeline) {
    const { options, registry, storage, changes } = pipeline;
    this.fields = fileFieldsOf(registry.compiled(), Boolean(options.files));
    if (!options.files) return;
    this.options = options.files === true ? {} : options.files;
    checkOptions(this.options, options.auth !== undefined);
    requireOwnTables(storage.transactions.orm, 'files', FileTable);
    changes.subscribe(new Attachments(this.fields, storage.transactions));
  }

  /** @internal */
  get uploads(): Uploads {
    return this.#opened().uploads;
  }

  /** A file and its bytes, or nothing if there is no such file. Read the stream to its end, or destroy it. */
  async open(id: string): Promise<(FileInfo & { content: Readable }) | undefined> {
    const file = await this.uploads.find(id);
    const content = file && (await this.uploads.contentOf(id));
    return content && { ...infoOf(file), content };
  }

  /** Cleans up now, as the module does every few minutes. Returns how many files it deleted. */
  async sweep(): Promise<number> {
    return this.#opened().sweeper.sweep();
  }

  /** @internal */
  async onModuleInit(): Promise<void> {
    if (!this.options) return;
    const { storage, options } = this.pipeline;
    const { s3, folder = 'uploads', keepUnattached = DAY_SECONDS, quota = {} } = this.options;
    const { uploadBytes } = { ...DEFAULT_LIMITS, ...options.limits };
    const { files = QUOTA_FILES, bytes = Math.max(QUOTA_BYTES, 10 * uploadBytes) } = quota;
    const fileStorage = await (s3 ? openS3Storage(s3) : FolderStorage.open(folder));
    const uploads = new Uploads(
      fileStorage,
      storage.transactions,
      keepUnattached * 1000,
      new Quota({ files, bytes }, storage.transactions),
    );
    const sweeper = new Sweeper(uploads, new Holders(this.fields, storage), storage.transactions);
    sweeper.start(Math.min(keepUnattached, SWEEP_SECONDS) * 1000);
    this.#parts = { uploads, sweeper };
  }

  /** @internal */
  async onModuleDestroy(): Promise<void> {
    await this.#parts?.sweeper.stop();
  }

  /** @internal */
  onApplicationShutdown(): void {
    this.#parts?.uploads.close();
  }

  #opened(): { uploads: Uploads; sweeper: Sweeper } {
    if (this.#parts) return this.#parts;
    throw new ConfigurationError(
      'FileService',
      'uploads are off, or the app has not started',
      'Set the option `files`',
    );
  }
}

function checkOptions(options: FilesOptions, hasAuth: boolean): void {
  const { folder, s3, keepUnattached = DAY_SECONDS, access, quota = {} } = options;
  if (folder !== undefined && s3) throw new ConfigurationError('files', 'it has both `folder` and `s3`', 'Keep one');
  if (!Number.isInteger(keepUnattached) || keepUnattached < 1 || keepUnattached > 366 * DAY_SECONDS)
    throw new ConfigurationError('files.keepUnattached', 'it must be from a second to a year', 'Give whole seconds');
  if (typeof quota !== 'object' || [quota.files, quota.bytes].some((most = 1) => !(most >= 1)))
    throw new ConfigurationError('files.quota', 'it takes `files` and `bytes`', 'Give each a number of at least 1');
  if (access && !hasAuth)
    throw new ConfigurationError(
      'files.access',
      'it depends on who calls, but the module cannot tell',
      'Add `auth` to RefineModule.forRoot(), in place of `auth: false`',
    );
}
