import { Button, Card, Skeleton } from 'antd';
import { type ReactNode, use } from 'react';
import { useParams } from 'react-router';
import { failureOf, messageOf } from '../api/errors.js';
import { MetadataContext } from '../api/metadata.js';
import { MissingRecord } from '../record/missing-record.js';
import { LinkButton } from './link-button.js';
import { Outcome } from './outcome.js';
import { idIn } from './paths.js';

export function Loading(): ReactNode {
  return (
    <Card role="status" aria-label="Loading">
      <Skeleton active paragraph={{ rows: 5 }} />
    </Card>
  );
}

export function NotFound({ what = 'page' }: { what?: string }): ReactNode {
  return (
    <Outcome
      title={`There is no such ${what}`}
      subTitle="It may have been deleted or moved to the trash, or your account may not have access to it."
      extra={<LinkButton to="/">Go to the home page</LinkButton>}
    />
  );
}

interface FailedProps {
  error: unknown;
  retry: () => unknown;
  children?: ReactNode;
}

/** On the page of a record, the record may be in the trash. */
function RecordNotFound({ retry }: Pick<FailedProps, 'retry'>): ReactNode {
  const { resource: name, id } = useParams();
  const resource = use(MetadataContext)?.resources[name ?? ''];
  const notFound = <NotFound what="record" />;
  if (!resource || id === undefined) return notFound;
  return <MissingRecord resource={resource} id={idIn(id)} onRestored={() => void retry()} fallback={notFound} />;
}

export function Failed({ error, retry, children }: FailedProps): ReactNode {
  const { code } = failureOf(error);
  if (code === 'not_found') return <RecordNotFound retry={retry} />;
  if (code === 'forbidden')
    return (
      <div role="alert">
        <Outcome title="This is not allowed" subTitle={messageOf(error)} extra={children} />
      </div>
    );
  return (
    <div role="alert">
      <Outcome
        status="warning"
        title="This could not be loaded"
        subTitle={messageOf(error)}
        extra={
          <>
            <Button onClick={() => void retry()}>Try again</Button>
            {children}
          </>
        }
      />
    </div>
  );
}

export function Crash(): ReactNode {
  return (
    <Outcome
      status="error"
      title="This page could not be shown"
      extra={<Button onClick={() => location.reload()}>Reload</Button>}
    />
  );
}
