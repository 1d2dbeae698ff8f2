import { DeleteOutlined, EditOutlined } from '@ant-design/icons';
import { useOne } from '@refinedev/core';
import { Alert, Button, Tabs } from 'antd';
import { type ReactNode, useState } from 'react';
import { useNavigate, useSearchParams } from 'react-router';
import { isTransient, messageOf } from '../api/errors.js';
import { labelOf, may, membersOf, type Row, useMetadata } from '../api/metadata.js';
import { includesFor, isShowable } from '../list/columns.js';
import { LinkButton } from '../shell/link-button.js';
import { Page } from '../shell/page.js';
import { paths } from '../shell/paths.js';
import type { ResourcePageProps } from '../shell/resource-route.js';
import { Failed, Loading } from '../shell/states.js';
import { Actions } from './actions.js';
import { Details } from './details.js';
import { History } from './history.js';
import { RelatedTable } from './related-table.js';
import { useRemoval } from './use-removal.js';

export function RecordPage({ resource, id }: ResourcePageProps): ReactNode {
  const { name, label, labelField } = resource;
  const { features, resources } = useMetadata();
  const navigate = useNavigate();
  const [params, setParams] = useSearchParams();
  const [deleted, setDeleted] = useState(false);
  const { remove, running: deleting } = useRemoval(resource, () => {
    setDeleted(true);
    void navigate(paths.list(name), { replace: true });
  });
  const members = membersOf(resource).filter(isShowable);
  // An action or a delete is made on the record as it is read here, of which its nested children are a part.
  const children = resource.relations.filter((relation) => relation.nested && !members.includes(relation));
  const { result: record, query } = useOne<Row>({
    resource: name,
    id,
    meta: { include: includesFor([...members, ...children]), can: true },
    queryOptions: { enabled: !deleting && !deleted },
  });
  // A plain read leaves these out.
  const lazy = resource.fields.filter((field) => field.lazy && !field.writeOnly);
  const { result: lazyValues } = useOne<Row>({
    resource: name,
    id,
    meta: { fields: lazy.map((field) => field.name) },
    queryOptions: { enabled: lazy.length > 0 && query.isSuccess && !deleting && !deleted },
  });
  // An action's dialog may be open, and must outlast a connection that is gone for a while.
  if (query.error && !(record && isTransient(query.error))) return <Failed error={query.error} retry={query.refetch} />;
  if (!record) return <Loading />;

  const tabs = resource.relations
    .filter((relation) => relation.toMany && relation.includable && !relation.writeOnly)
    .filter((relation) => relation.resource === null || resources[relation.resource]?.permissions.list)
    // Those that the details above do not show come first.
    .toSorted((left, right) => Number(isShowable(left)) - Number(isShowable(right)))
    .map((relation) => ({
      key: relation.name,
      label: relation.label,
      children: <RelatedTable parent={resource} id={id} relation={relation} frozen={record._can?.update === false} />,
    }));
  if (features.audit && may(resource, 'audit'))
    tabs.push({ key: '_history', label: 'History', children: <History resource={resource} id={id} /> });

  return (
    <Page
      title={labelOf(record, labelField)}
      trail={[{ label, to: paths.list(name) }]}
      actions={
        <>
          <Actions resource={resource} record={record} />
          {may(resource, 'delete', record) && (
            <Button danger icon={<DeleteOutlined aria-hidden />} onClick={() => remove([record])}>
              Delete
            </Button>
          )}
          {may(resource, 'update', record) && (
            <LinkButton type="primary" icon={<EditOutlined aria-hidden />} to={paths.edit(name, id)}>
              Edit
            </LinkButton>
          )}
        </>
      }
    >
      {query.error && (
        <Alert
          className="spaced"
          type="warning"
          showIcon
          message="This record may have changed since it was loaded"
          description={messageOf(query.error)}
          action={<Button onClick={() => void query.refetch()}>Try again</Button>}
        />
      )}
      <Details members={[...members, ...lazy]} record={{ ...lazyValues, ...record }} />
      {tabs.length > 0 && (
        <Tabs
          className="panel related"
          items={tabs}
          activeKey={(tabs.find(({ key }) => key === params.get('tab')) ?? tabs[0]!).key}
          onChange={(tab) => setParams({ tab }, { replace: true })}
        />
      )}
    </Page>
  );
}
