import { useUpdate } from '@refinedev/core';
import { Alert, App, Button } from 'antd';
import type { FormMetadata, ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { isConflict } from '../api/errors.js';
import { labelOf, type Row, type Values } from '../api/metadata.js';
import { recordPath, request, requestJson } from '../api/providers.js';
import { Page } from '../shell/page.js';
import { paths } from '../shell/paths.js';
import type { ResourcePageProps } from '../shell/resource-route.js';
import { Failed, Loading } from '../shell/states.js';
import { RecordForm } from './record-form.js';
import { useSnapshot } from './use-snapshot.js';

/** A record as it was read, and what makes the server refuse a save once that is out of date. */
interface Revision {
  record: Row;
  guard: { values?: Values; headers?: Record<string, string> };
}

async function readRevision({ name, versionField }: ResourceMetadata, id: string): Promise<Revision> {
  const response = await request(recordPath(name, id));
  const { data: record } = (await response.json()) as { data: Row };
  const tag = response.headers.get('etag');
  if (versionField) return { record, guard: { values: { [versionField]: record[versionField] } } };
  return { record, guard: tag ? { headers: { 'If-Match': tag } } : {} };
}

export function EditPage({ resource, id }: ResourcePageProps): ReactNode {
  const { name, label, labelField } = resource;
  const { message } = App.useApp();
  const { mutateAsync: update } = useUpdate<Row>();
  const [theirs, setTheirs] = useState<Revision>();
  // In this order, a save by somebody else between the two reads is a conflict, and is never overwritten.
  const { data, dataUpdatedAt, error, refetch } = useSnapshot([name, id], async () => ({
    revision: await readRevision(resource, id),
    form: await requestJson<FormMetadata>(recordPath(`${name}/form`, id)),
  }));
  if (!data) return error ? <Failed error={error} retry={refetch} /> : <Loading />;

  const recordPage = paths.show(name, id);
  const { record, guard } = theirs ?? data.revision;

  async function save(changes: Values): Promise<string | undefined> {
    try {
      await update({ resource: name, id, values: { ...changes, ...guard.values }, meta: { headers: guard.headers } });
    } catch (failure) {
      if (!isConflict(failure)) throw failure;
      setTheirs(await readRevision(resource, id));
      return undefined;
    }
    void message.success('Saved');
    return recordPage;
  }

  const changed = [...resource.fields, ...resource.relations]
    .filter(
      ({ name: key, readOnly }) =>
        !readOnly &&
        resource.lists.editable.includes(key) &&
        JSON.stringify(record[key]) !== JSON.stringify(data.revision.record[key]),
    )
    .map((member) => member.label);
  const notice = theirs && (
    <Alert
      type="warning"
      showIcon
      message="Somebody else saved this record first"
      description={
        <>
          <p>
            {changed.length > 0 && `They changed: ${changed.join(', ')}. `}
            Nothing of yours is saved yet. Saving now changes only the fields that you edited.
          </p>
          <Button onClick={() => void refetch().then(() => setTheirs(undefined))}>Discard mine and load theirs</Button>
        </>
      }
    />
  );

  return (
    <Page
      title={`Edit ${labelOf(record, labelField)}`}
      trail={[
        { label, to: paths.list(name) },
        { label: labelOf(record, labelField), to: recordPage },
      ]}
    >
      <RecordForm
        key={dataUpdatedAt}
        metadata={data.form}
        stored
        save={save}
        saveLabel={theirs ? 'Save mine anyway' : 'Save'}
        cancelTo={recordPage}
        notice={notice}
      />
    </Page>
  );
}
