import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { badBody, RefineException, retryLater } from '../../contract/errors.js';
import { logFailure, logger } from '../../contract/log.js';
import type { IncomingFile } from '../shared/multipart.js';
import { FORMAT_VERSION, readable, type Transactions } from '../storage-api.js';
import { identify } from './content.js';
import type { FileInfo } from './file-info.js';
import type { ByteRange, FileStorage } from './file-storage.js';
import type { Quota, Reservation, Uploader } from './quota.js';
import { DIRECT, type FileRow, FileTable, isFileId } from './table.js';

const PARTIAL_PREFIX = 'refine-upload-';
const ABANDONED_MS = 86_400_000;

/** Keeps each file's row and its bytes together. It knows nothing of who may read them. */
export class Uploads {
  constructor(
    private readonly fileStorage: FileStorage,
    private readonly transactions: Transactions,
    private readonly keepMs: number,
    private readonly quota: Quota,
  ) {}

  /** `receive` is called only if the uploader has room. */
  async store(uploader: Uploader, receive: () => Promise<IncomingFile>): Promise<FileInfo> {
    const reservation = await this.quota.reserve(uploader);
    try {
      return await this.#store(await receive(), uploader.sub, reservation);
    } finally {
      reservation.release();
    }
  }

  async #store({ name, content }: IncomingFile, uploader: string | null, reservation: Reservation): Promise<FileInfo> {
    const id = randomUUID();
    const path = join(this.fileStorage.incoming, PARTIAL_PREFIX + id);
    const sink = createWriteStream(path, { flags: 'wx', mode: 0o600, flush: true });
    const closed = new Promise<void>((resolve) => sink.on('close', resolve));
    try {
      await this.#orUnavailable(pipeline(content, reservation.meter, sink));
      if (sink.bytesWritten === 0) throw badBody('The file is empty');
      const file = { id, ...(await identify(path, name)), size: sink.bytesWritten };
      await this.#keep(file, path, uploader, reservation);
      return file;
    } finally {
      // A refusal can come before the file has been opened, and so before there is one to remove.
      sink.destroy();
      await closed;
      await rm(path, { force: true });
    }
  }

  async find(id: unknown): Promise<FileRow | undefined> {
    const file = isFileId(id) && (await this.transactions.fork().findOne(FileTable, { id }, DIRECT));
    return file ? readable(file, FileTable) : undefined;
  }

  contentOf(id: string, range?: ByteRange): Promise<Readable | undefined> {
    return this.#read(id, this.fileStorage.get(id, range));
  }

  isStored(id: string): Promise<boolean> {
    return this.#read(id, this.fileStorage.has(id));
  }

  /** The row goes last, so that bytes are never left without one. */
  async delete(id: string): Promise<void> {
    await this.fileStorage.delete(id);
    await this.transactions.fork().nativeDelete(FileTable, { id }, DIRECT);
  }

  /** Removes what a process was receiving when it died. */
  async deleteAbandoned(): Promise<void> {
    for (const name of await readdir(this.fileStorage.incoming)) {
      if (!name.startsWith(PARTIAL_PREFIX)) continue;
      const path = join(this.fileStorage.incoming, name);
      const stats = await stat(path).catch(() => undefined);
      if (stats && stats.mtimeMs < Date.now() - ABANDONED_MS) await rm(path, { force: true });
    }
  }

  close(): void {
    this.fileStorage.close?.();
  }

  /** The row comes first, so that the sweeper finds whatever a failure leaves in the storage. */
  async #keep(file: FileInfo, path: string, uploader: string | null, reservation: Reservation): Promise<void> {
    const em = this.transactions.fork();
    const times = { createdAt: new Date(), dueAt: new Date(Date.now() + this.keepMs) };
    await em.insert(FileTable, { ...file, ...times, formatVersion: FORMAT_VERSION, state: 'waiting', uploader });
    try {
      await reservation.confirm(file.id);
      await this.#orUnavailable(this.fileStorage.put(file, path));
    } catch (error) {
      await em.nativeUpdate(FileTable, { id: file.id }, { state: 'released', dueAt: new Date() }, DIRECT);
      throw error;
    }
  }

  async #read<T>(id: string, reading: Promise<T>): Promise<T> {
    const found = await this.#orUnavailable(reading);
    if (!found) logger.error(`The file ${id} is in ${FileTable.meta.tableName}, but not in the storage`);
    return found;
  }

  async #orUnavailable<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (cause) {
      if (cause instanceof RefineException) throw cause;
      logFailure('The file storage failed', cause);
      throw retryLater('unavailable', 'The file storage is not available', 5, cause);
    }
  }
}
