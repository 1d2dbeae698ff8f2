import type { EntityManager } from '@mikro-orm/core';
import type { ChangeEvent } from '../../contract/events.js';
import type { Resource } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';
import { type Actor, type ChangeListener, Faults, pathTo } from '../core-api.js';
import { readable, type Transactions } from '../storage-api.js';
import { type FileFields, idsIn, faultsOfFile } from './file-fields.js';
import { attachedTo, DIRECT, type FileRow, FileTable, type Holder, isFileId, isWaitingFor } from './table.js';

/** One answer for every cause, so that it tells nothing of other people's files. */
const NOT_YOURS = 'must be the id of a file that you have uploaded and not yet attached';

/** A file that a write puts into a field, or takes out of one. */
interface Move extends Holder {
  fileId: string;
  /** Where the record is in the body. */
  path: string;
}

/** Follows the changes of records, so every write path attaches and releases files alike, in its own transaction. */
export class Attachments implements ChangeListener {
  constructor(
    private readonly fields: FileFields,
    private readonly transactions: Transactions,
  ) {}

  watches(resource: Resource): boolean {
    return this.fields.has(resource);
  }

  async changed(events: readonly ChangeEvent[], actor: Actor): Promise<void> {
    const added = events.flatMap((event) => this.#onlyIn(event.after, event.before, event));
    const removed = events.flatMap((event) => this.#onlyIn(event.before, event.after, event));
    if (added.length + removed.length === 0) return;
    const em = this.transactions.fork();
    const ids = [...added, ...removed].map(({ fileId }) => fileId).filter(isFileId);
    const files = new Map(
      (await em.find(FileTable, { id: { $in: ids } }, DIRECT)).map((file) => [file.id, readable(file, FileTable)]),
    );

    const leaving = new Set<FileRow>();
    for (const { fileId, id, field } of removed) {
      const file = files.get(fileId);
      if (file?.recordId === String(id) && file.property === field.property) leaving.add(file);
    }
    await this.#demand(em, added, files, leaving, actor);
    for (const file of leaving) Object.assign(file, { state: 'released', dueAt: new Date() });
    for (const move of added) Object.assign(files.get(move.fileId)!, attachedTo(move));
    await em.flush();
  }

  #onlyIn(row: Row | undefined, other: Row | undefined, { resource, id, path = '' }: ChangeEvent): Move[] {
    return this.fields.get(resource)!.flatMap((field) => {
      const known = new Set(idsIn(other, field));
      return [...new Set(idsIn(row, field))]
        .filter((fileId) => !known.has(fileId))
        .map((fileId) => ({ fileId, resource, id, field, path }));
    });
  }

  /** Refuses unless every file is the caller's to attach, and suits its field. */
  async #demand(
    em: EntityManager,
    added: readonly Move[],
    files: ReadonlyMap<string, FileRow>,
    leaving: ReadonlySet<FileRow>,
    { caller, privilege, representation }: Actor,
  ): Promise<void> {
    const faults = new Faults();
    const fault = ({ path, field }: Move, reason: string): void =>
      faults.add(pathTo(path, representation === 'entity' ? field.property : field.name), reason);
    const mayTake = (file: FileRow, { id }: Move): boolean =>
      // A file may move from one field of its record to another.
      (leaving.has(file) && file.recordId === String(id)) ||
      isWaitingFor(file, privilege === 'system' ? (file.uploader ?? undefined) : caller.user?.sub);

    const taken = new Set<FileRow>();
    for (const move of added) {
      const file = files.get(move.fileId);
      if (!file || taken.has(file) || !mayTake(file, move)) fault(move, NOT_YOURS);
      else for (const reason of faultsOfFile(file, move.resource, move.field)) fault(move, reason);
      if (file) taken.add(file);
    }
    faults.throwIfAny();

    // A compare-and-set, as another write or the sweeper may be after the same file.
    const fresh = added.filter(({ fileId }) => !leaving.has(files.get(fileId)!));
    if (fresh.length === 0) return;
    const waiting = { id: { $in: fresh.map(({ fileId }) => fileId) }, state: 'waiting' } as const;
    if ((await em.nativeUpdate(FileTable, waiting, { state: 'attached' }, DIRECT)) === fresh.length) return;
    for (const move of fresh) fault(move, NOT_YOURS);
    faults.throwIfAny();
  }
}
