import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** So much may wait in memory. It is also how much is read back at a time. */
const MEMORY_BYTES = 1024 * 1024;
const DISK_BYTES = 2 * 1024 ** 3;

/** The temporary files of one app. Past `limit` bytes in all, the client that has gone longest without reading is cut off. */
export class SpoolFiles {
  readonly #spools = new Set<Spool>();

  constructor(private readonly limit = DISK_BYTES) {}

  grew(spool: Spool): void {
    const spools = [...this.#spools.add(spool)];
    if (spools.length === 1 || spools.reduce((sum, { fileBytes }) => sum + fileBytes, 0) <= this.limit) return;
    const stalest = spools.reduce((one, other) => (other.readAt < one.readAt ? other : one));
    stalest.close(new Error('The client was too slow, and other exports need the room for temporary files'));
  }

  forget(spool: Spool): void {
    this.#spools.delete(spool);
  }
}

/**
 * Takes the pieces of a file as fast as they are made, and gives them as fast as they are asked for. What a slow client
 * has not yet taken waits in a temporary file, so that it holds no connection to the database.
 */
export class Spool {
  fileBytes = 0;
  readAt = performance.now();
  /** These come before anything in the file. */
  readonly #inMemory: Buffer[] = [];
  #memoryBytes = 0;
  #file?: FileHandle;
  #fileBytesRead = 0;
  #end?: { error?: unknown };
  #isClosed = false;
  #wake?: () => void;

  constructor(private readonly files: SpoolFiles) {}

  /** Never rejects: a failure is thrown by `read`, after the pieces that came before it. */
  async fill(pieces: AsyncIterable<string | Buffer>): Promise<void> {
    try {
      for await (const piece of pieces) {
        if (this.#isClosed) break;
        await this.#add(typeof piece === 'string' ? Buffer.from(piece) : piece);
        this.#wake?.();
      }
      this.#end ??= {};
    } catch (error) {
      this.#end ??= { error };
    }
    if (this.#isClosed) this.close();
    this.#wake?.();
  }

  async *read(): AsyncGenerator<Buffer, void> {
    for (;;) {
      this.readAt = performance.now();
      const piece = this.#inMemory.shift();
      if (piece) {
        this.#memoryBytes -= piece.length;
        yield piece;
      } else if (this.#file && this.#fileBytesRead < this.fileBytes) yield await this.#readFile(this.#file);
      else if (!this.#end) await new Promise<void>((resolve) => (this.#wake = resolve));
      else if ('error' in this.#end) throw this.#end.error;
      else return;
    }
  }

  /** Frees the file and stops `fill`. A reader that is still there gets `error`. */
  close(error?: Error): void {
    this.#isClosed = true;
    if (error) this.#end = { error };
    this.files.forget(this);
    void this.#file?.close().catch(() => undefined);
    this.#file = undefined;
  }

  async #add(piece: Buffer): Promise<void> {
    if (this.#fileBytesRead === this.fileBytes && this.#memoryBytes < MEMORY_BYTES) {
      this.#inMemory.push(piece);
      this.#memoryBytes += piece.length;
      return;
    }
    await (this.#file ??= await openTemporaryFile()).appendFile(piece);
    this.fileBytes += piece.length;
    if (!this.#isClosed) this.files.grew(this);
  }

  async #readFile(file: FileHandle): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(Math.min(MEMORY_BYTES, this.fileBytes - this.#fileBytesRead));
    const { bytesRead } = await file.read(buffer, 0, buffer.length, this.#fileBytesRead);
    this.#fileBytesRead += bytesRead;
    return buffer.subarray(0, bytesRead);
  }
}

/** It loses its name at once, so nobody else can open it and a crash leaves nothing behind. */
async function openTemporaryFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `nestjs-refine-export-${randomUUID()}`);
  const file = await open(path, 'ax+', 0o600);
  await unlink(path);
  return file;
}
