import { App, Button } from 'antd';
import { type ActionMetadata, parseJson, type ResourceMetadata, stringifyJson } from 'nestjs-refine/client';
import { type ReactNode, useRef, useState } from 'react';
import { saveAs } from '../api/download.js';
import { failureOf, isConflict } from '../api/errors.js';
import { isObject, type Row, type Values } from '../api/metadata.js';
import { providers, type Query, recordPath, request } from '../api/providers.js';
import { useSingleWrite } from '../api/use-single-write.js';
import { useRefresh } from '../api/use-task.js';
import { FormDialog } from '../form/form-dialog.js';
import { defaultsOf, toBody } from '../form/values.js';

const ALREADY_DONE =
  'Your earlier attempt was carried out, without what you have changed since. ' +
  'Check its result, or press the button to do this a second time.';

/** The custom actions of a record, or without one, of the whole resource. */
export function Actions({ resource, record }: { resource: ResourceMetadata; record?: Row }): ReactNode {
  const { message, modal } = App.useApp();
  const refresh = useRefresh();
  const once = useSingleWrite(ALREADY_DONE);
  const [chosen, setChosen] = useState<ActionMetadata>();
  /** The record that was on screen when the action was chosen, and once it is known, the header that stands for it. */
  const version = useRef<{ shown?: Row; headers?: Record<string, string> }>({});
  const offered = resource.actions.filter(({ on, name }) =>
    record ? on === 'record' && record._can?.[name] !== false : on === 'collection',
  );

  function choose(action: ActionMetadata): void {
    version.current = { shown: record };
    setChosen(action);
  }

  async function write(path: string, method: string, body: Values): Promise<Response> {
    const shown = version.current.shown ?? record;
    try {
      version.current.headers ??= shown && (await providers.ifUnchanged(resource.name, shown));
      return await once(path, (key) =>
        request(path, { method, body, headers: { ...version.current.headers, ...key } }),
      );
    } catch (error) {
      if (isConflict(error) || failureOf(error).code === 'idempotency_key_reused') {
        // The dialog keeps what was typed, and the next attempt is made on what the page shows by then.
        version.current = {};
        await refresh();
      }
      throw error;
    }
  }

  async function perform({ name, label, method, input }: ActionMetadata, values: Values): Promise<void> {
    const path = `${record ? recordPath(resource.name, record.id) : resource.name}/actions/${name}`;
    const given = toBody(input, values);
    const response = await (method === 'GET' ? request(path, { query: given as Query }) : write(path, method, given));
    void refresh();
    const type = response.headers.get('content-type');
    if (response.headers.has('content-disposition') || (type && !type.includes('json'))) return saveAs(response, name);
    const result = type ? (parseJson(await response.text()) as { data?: unknown }).data : undefined;
    // The page already shows the record itself.
    if (result == null || (record && isObject(result) && result.id === record.id))
      void message.success(`${label}: done`);
    else void modal.success({ title: label, width: 560, content: <pre>{stringifyJson(result, 2)}</pre> });
  }

  return (
    <>
      {offered.map((action) => (
        <Button key={action.name} title={action.description} onClick={() => choose(action)}>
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
