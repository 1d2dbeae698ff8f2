import { useCreate } from '@refinedev/core';
import { App } from 'antd';
import type { FormMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { useSearchParams } from 'react-router';
import { isRelation, may, type Row, type Values } from '../api/metadata.js';
import { requestJson } from '../api/providers.js';
import { useSingleWrite } from '../api/use-single-write.js';
import { Page } from '../shell/page.js';
import { paths } from '../shell/paths.js';
import type { ResourcePageProps } from '../shell/resource-route.js';
import { Failed, Loading } from '../shell/states.js';
import { RecordForm } from './record-form.js';
import { useSnapshot } from './use-snapshot.js';

const ALREADY_CREATED =
  'Your earlier attempt did create the record, without what you have changed since. ' +
  'Find it in the list, or press Create to make a second one.';

export function CreatePage({ resource }: ResourcePageProps): ReactNode {
  const { name, label } = resource;
  const { message } = App.useApp();
  const [search] = useSearchParams();
  const { mutateAsync: create } = useCreate<Row>();
  const { data: form, error, refetch } = useSnapshot([name], () => requestJson<FormMetadata>(`${name}/form`));
  const once = useSingleWrite(ALREADY_CREATED);

  async function save(values: Values): Promise<string> {
    const { data } = await once(name, (headers) => create({ resource: name, values, meta: { headers } }));
    void message.success('Created');
    // The answer is a bare id when the caller may not read what they made.
    return may(resource, 'read') && Object.keys(data).length > 1 ? paths.show(name, data.id) : paths.list(name);
  }

  return (
    <Page title="New record" trail={[{ label, to: paths.list(name) }]}>
      {form ? (
        <RecordForm
          metadata={linkedBy(search, form)}
          stored={false}
          save={save}
          saveLabel="Create"
          cancelTo={paths.list(name)}
        />
      ) : error ? (
        <Failed error={error} retry={refetch} />
      ) : (
        <Loading />
      )}
    </Page>
  );
}

/** `?post=3` starts the form with that link made. */
function linkedBy(search: URLSearchParams, form: FormMetadata): FormMetadata {
  const links = form.fields
    .filter(isRelation)
    .filter(({ name, nested }) => search.has(name) && !nested)
    .map(({ name, toMany }) => [name, toMany ? search.getAll(name) : search.get(name)] as const);
  return { ...form, defaultValues: { ...form.defaultValues, ...Object.fromEntries(links) } };
}
