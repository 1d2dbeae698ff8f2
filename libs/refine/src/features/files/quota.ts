import { Transform } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { RefineException } from '../../contract/errors.js';
import type { Transactions } from '../storage-api.js';
import type { UploadQuota } from './options.js';
import { DIRECT, FileTable } from './table.js';

/** A signed-in caller is known by `sub`, and any other by address. */
export interface Uploader {
  sub: string | null;
  address: string;
}

/** One upload's claim on its uploader's quota. */
export interface Reservation {
  /** Passes the bytes on, and fails once they are past the quota. */
  meter: Transform;
  /** Checks again once the file has its row, which uploads to other instances then see too. */
  confirm(id: string): Promise<void>;
  release(): void;
}

/** How many anonymous uploads an instance remembers the address of. No address is stored. */
const REMEMBERED_UPLOADS = 200_000;

/** Bounds what one caller has uploaded and not yet attached. From then on, the record's rules govern a file. */
export class Quota {
  readonly #arriving = new Map<string, Required<UploadQuota>>();
  readonly #addresses = new LRUCache<string, string>({ max: REMEMBERED_UPLOADS });

  constructor(
    private readonly most: Required<UploadQuota>,
    private readonly transactions: Transactions,
  ) {}

  async reserve(uploader: Uploader): Promise<Reservation> {
    const stored = await this.#waiting(uploader);
    const key = uploader.sub === null ? `address ${uploader.address}` : `user ${uploader.sub}`;
    const arriving = this.#arriving.get(key) ?? { files: 0, bytes: 0 };
    const refusal = this.#refusal(stored.files + arriving.files + 1, stored.bytes + arriving.bytes + 1);
    if (refusal) throw refusal;
    this.#arriving.set(key, arriving);
    arriving.files++;
    let received = 0;
    return {
      meter: new Transform({
        transform: (chunk: Buffer, _encoding, done): void => {
          received += chunk.length;
          arriving.bytes += chunk.length;
          done(this.#refusal(0, stored.bytes + arriving.bytes), chunk);
        },
      }),
      confirm: async (id) => {
        if (uploader.sub === null) this.#addresses.set(id, uploader.address);
        const { files, bytes } = await this.#waiting(uploader);
        const late = this.#refusal(files, bytes);
        if (late) throw late;
      },
      release: () => {
        arriving.bytes -= received;
        if (--arriving.files === 0) this.#arriving.delete(key);
      },
    };
  }

  async #waiting({ sub, address }: Uploader): Promise<Required<UploadQuota>> {
    const where = { state: 'waiting', uploader: sub, dueAt: { $gt: new Date() } } as const;
    const rows = await this.transactions.fork().find(FileTable, where, { ...DIRECT, fields: ['size', 'uploader'] });
    // MariaDB's collation takes `Ada` for `ada`.
    const own = rows.filter(({ id, uploader }) =>
      sub === null ? this.#addresses.peek(id) === address : uploader === sub,
    );
    return { files: own.length, bytes: own.reduce((sum, { size }) => sum + size, 0) };
  }

  #refusal(files: number, bytes: number): RefineException | undefined {
    const unit = files > this.most.files ? 'files' : bytes > this.most.bytes ? 'bytes' : undefined;
    if (!unit) return undefined;
    return new RefineException(
      'payload_too_large',
      `Your uploads that are not attached to a record may come to ${this.most[unit]} ${unit} (files.quota.${unit}). Attach some, or wait until they expire`,
    );
  }
}
