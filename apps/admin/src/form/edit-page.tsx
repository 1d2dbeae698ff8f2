import { useUpdate } from '@refinedev/core';
import { App } from 'antd';
import { type Conflict, ConflictError, type FormMetadata } from 'nestjs-refine/client';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import { labelOf, type Row, type Values } from '../api/metadata.js';
import { recordPath, requestJson } from '../api/providers.js';
import { LinkButton } from '../shell/link-button.js';
import { Page } from '../shell/page.js';
import { paths } from '../shell/paths.js';
import type { ResourcePageProps } from '../shell/resource-route.js';
import { Failed, Loading } from '../shell/states.js';
import { ConflictNotice } from './conflict-notice.js';
import { RecordForm, type RecordFormHandle } from './record-form.js';
import { useSnapshot } from './use-snapshot.js';

interface Snapshot {
  record: Row;
  form: FormMetadata;
}

async function readSnapshot(resource: string, id: string): Promise<Snapshot> {
  const { data: record } = await requestJson<{ data: Row }>(recordPath(resource, id));
  return { record, form: await requestJson<FormMetadata>(recordPath(`${resource}/form`, id)) };
}

export function EditPage({ resource, id }: ResourcePageProps): ReactNode {
  const { name, label, labelField } = resource;
  const { message } = App.useApp();
  const { mutateAsync: update } = useUpdate<Row>();
  const { data: latest, error, refetch } = useSnapshot([name, id], () => readSnapshot(name, id), 'always');
  const [shown, setShown] = useState<Snapshot & { turn: number }>();
  const [conflicts, setConflicts] = useState<Conflict[]>([]);
  const handle = useRef<RecordFormHandle>(null);

  function show(snapshot: Snapshot): void {
    setShown((earlier) => ({ ...snapshot, turn: (earlier?.turn ?? 0) + 1 }));
    setConflicts([]);
  }

  // A form with edits stays on the values that it started from, and its save is merged with what has changed since.
  useEffect(() => {
    if (latest && !handle.current?.hasEdits()) show(latest);
  }, [latest]);
  const recordPage = paths.show(name, id);
  if (!shown && error)
    return (
      <Failed error={error} retry={refetch}>
        <LinkButton to={recordPage}>Open the record</LinkButton>
      </Failed>
    );
  if (!shown) return <Loading />;

  const { record, form, turn } = shown;

  async function save(values: Values): Promise<string | undefined> {
    try {
      await update({ resource: name, id, values, meta: { original: form.defaultValues, resolved: conflicts } });
    } catch (failure) {
      if (!(failure instanceof ConflictError)) throw failure;
      setConflicts(failure.conflicts.map((conflict) => ({ ...conflict, keep: conflict.keep ?? 'mine' })));
      return undefined;
    }
    void message.success('Saved');
    return recordPage;
  }

  async function discard(): Promise<void> {
    const { data } = await refetch();
    if (data) show(data);
  }

  return (
    <Page
      title={`Edit ${labelOf(record, labelField)}`}
      trail={[
        { label, to: paths.list(name) },
        { label: labelOf(record, labelField), to: recordPage },
      ]}
    >
      <RecordForm
        key={turn}
        ref={handle}
        metadata={form}
        stored
        save={save}
        saveLabel={saveLabelOf(conflicts)}
        cancelTo={recordPage}
        notice={
          conflicts.length > 0 && (
            <ConflictNotice conflicts={conflicts} onChoose={setConflicts} onDiscard={() => void discard()} />
          )
        }
      />
    </Page>
  );
}

function saveLabelOf(conflicts: readonly Conflict[]): string {
  if (conflicts.length === 0) return 'Save';
  return conflicts.every(({ keep }) => keep === 'mine') ? 'Save mine anyway' : 'Save as chosen';
}
