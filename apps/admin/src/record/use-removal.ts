import { useDelete, useDeleteMany } from '@refinedev/core';
import { App } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import { createElement } from 'react';
import { isConflict } from '../api/errors.js';
import { labelOf, type Row } from '../api/metadata.js';
import { request } from '../api/providers.js';
import { useRefresh, useTask } from '../api/use-task.js';
import { counted } from '../values/format.js';
import { DeleteEffects } from './delete-effects.js';
import { nameRefused } from './name-refused.js';

type Removal = Record<'remove' | 'purge' | 'restore', (rows: Row[]) => void> & { running: boolean };

/** Deletes records after asking, and brings them back from the trash. */
export function useRemoval(described: ResourceMetadata, onDone?: () => void): Removal {
  const { name: resource, labelField, softDelete } = described;
  const { modal } = App.useApp();
  const { run, running } = useTask();
  const refresh = useRefresh();
  const { mutateAsync: deleteOne } = useDelete();
  const { mutateAsync: deleteMany } = useDeleteMany();
  const subjectOf = (rows: Row[]): string =>
    rows.length === 1 ? `“${labelOf(rows[0]!, labelField)}”` : counted(rows.length, 'record');

  function confirm(rows: Row[], purge: boolean): void {
    // A record in the trash cannot have changed.
    const meta = purge ? { purge } : { original: rows };
    const work = async (): Promise<void> => {
      await (
        rows.length === 1
          ? deleteOne({ resource, id: rows[0]!.id, meta })
          : deleteMany({ resource, ids: rows.map(({ id }) => id), meta })
      ).catch(async (error: unknown) => {
        if (isConflict(error)) await refresh();
        throw nameRefused(error, rows, labelField);
      });
      onDone?.();
    };
    void modal.confirm({
      title: `Delete ${subjectOf(rows)}?`,
      content:
        softDelete && !purge
          ? 'Deleted records go to the trash.'
          : createElement(DeleteEffects, { resource: described, rows }),
      okText: 'Delete',
      okButtonProps: { danger: true },
      autoFocusButton: 'cancel',
      onOk: () => run(work, `Deleted ${subjectOf(rows)}`),
    });
  }

  async function restoreAll(rows: Row[]): Promise<void> {
    await request(`${resource}/batch/restore`, { method: 'POST', body: { ids: rows.map(({ id }) => id) } });
    onDone?.();
    await refresh();
  }

  return {
    running,
    remove: (rows) => confirm(rows, false),
    purge: (rows) => confirm(rows, true),
    restore: (rows) => void run(() => restoreAll(rows), `Restored ${subjectOf(rows)}`),
  };
}
