import { App, Button } from 'antd';
import type { ActionMetadata, ResourceMetadata } from 'nestjs-refine/client';
import { type ReactNode, useState } from 'react';
import { saveAs } from '../api/download.js';
import { isObject, type Row, type Values } from '../api/metadata.js';
import { type Query, recordPath, request } from '../api/providers.js';
import { useRefresh } from '../api/use-task.js';
import { FormDialog } from '../form/form-dialog.js';
import { defaultsOf, toBody } from '../form/values.js';

/** The custom actions of a record, or without one, of the whole resource. */
export function Actions({ resource, record }: { resource: ResourceMetadata; record?: Row }): ReactNode {
  const { message, modal } = App.useApp();
  const refresh = useRefresh();
  const [chosen, setChosen] = useState<ActionMetadata>();
  const offered = resource.actions.filter(({ on, name }) =>
    record ? on === 'record' && record._can?.[name] !== false : on === 'collection',
  );

  async function perform({ name, label, method, input }: ActionMetadata, values: Values): Promise<void> {
    const path = `${record ? recordPath(resource.name, record.id) : resource.name}/actions/${name}`;
    const given = toBody(input, values);
    const response = await request(path, method === 'GET' ? { query: given as Query } : { method, body: given });
    void refresh();
    const type = response.headers.get('content-type');
    if (response.headers.has('content-disposition') || (type && !type.includes('json'))) return saveAs(response, name);
    const result = type ? ((await response.json()) as { data?: unknown }).data : undefined;
    // The page already shows the record itself.
    if (result == null || (record && isObject(result) && result.id === record.id))
      void message.success(`${label}: done`);
    else void modal.success({ title: label, width: 560, content: <pre>{JSON.stringify(result, null, 2)}</pre> });
  }

  return (
    <>
      {offered.map((action) => (
        <Button key={action.name} title={action.description} onClick={() => setChosen(action)}>
          {action.label}
        </Button>
      ))}
      {chosen && (
        <FormDialog
          title={chosen.label}
          submitLabel={chosen.label}
          members={chosen.input}
          initialValues={defaultsOf(chosen.input)}
          onSubmit={(values) => perform(chosen, values)}
          onClose={() => setChosen(undefined)}
        >
          <p className="muted">{chosen.description ?? (chosen.input.length === 0 && 'Go ahead with this action?')}</p>
        </FormDialog>
      )}
    </>
  );
}
