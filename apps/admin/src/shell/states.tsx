import { Button, Card, Result, Skeleton } from 'antd';
import type { ReactNode } from 'react';
import { failureOf, messageOf } from '../api/errors.js';
import { LinkButton } from './link-button.js';

export function Loading(): ReactNode {
  return (
    <Card role="status" aria-label="Loading">
      <Skeleton active paragraph={{ rows: 5 }} />
    </Card>
  );
}

export function NotFound({ what = 'page' }: { what?: string }): ReactNode {
  return (
    <Result
      title={`There is no such ${what}`}
      subTitle="It may have been removed, or your account may not have access to it."
      extra={<LinkButton to="/">Go to the home page</LinkButton>}
    />
  );
}

interface FailedProps {
  error: unknown;
  retry: () => unknown;
  children?: ReactNode;
}

export function Failed({ error, retry, children }: FailedProps): ReactNode {
  if (failureOf(error).code === 'not_found') return <NotFound what="record" />;
  return (
    <div role="alert">
      <Result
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
    <Result
      status="error"
      title="This page could not be shown"
      extra={<Button onClick={() => location.reload()}>Reload</Button>}
    />
  );
}
