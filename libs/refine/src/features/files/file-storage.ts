import type { Readable } from 'node:stream';
import type { FileInfo } from '../../contract/files.js';

/** Where the bytes are kept, under the file's id. */
export interface FileStorage {
  /** The local folder that an upload streams to, until it has proved whole. */
  readonly incoming: string;
  /** Takes a file from `incoming`. It may leave the original there. */
  put(file: FileInfo, path: string): Promise<void>;
  /** Nothing if there is no such file. */
  get(id: string): Promise<Readable | undefined>;
  /** Does nothing if there is no such file. */
  delete(id: string): Promise<void>;
  close?(): void;
}
