import type { Readable } from 'node:stream';
import type { FileInfo } from './file-info.js';

/** Both ends count, as in HTTP. */
export interface ByteRange {
  start: number;
  end: number;
}

/** Where the bytes are kept, under the file's id. */
export interface FileStorage {
  /** The local folder that an upload streams to, until it has proved whole. */
  readonly incoming: string;
  /** Takes a file from `incoming`. It may leave the original there. */
  put(file: FileInfo, path: string): Promise<void>;
  /** Nothing if there is no such file. */
  get(id: string, range?: ByteRange): Promise<Readable | undefined>;
  has(id: string): Promise<boolean>;
  /** Does nothing if there is no such file. */
  delete(id: string): Promise<void>;
  close?(): void;
}
