import { Breadcrumb, Flex } from 'antd';
import { type ReactNode, useEffect } from 'react';
import { Link } from 'react-router';
import { useMetadata } from '../api/metadata.js';
import { UnderTitle } from './outcome.js';

interface PageProps {
  title: string;
  /** The pages above this one. */
  trail?: { label: string; to: string }[];
  actions?: ReactNode;
  children: ReactNode;
}

export function Page({ title, trail = [], actions, children }: PageProps): ReactNode {
  const site = useMetadata().title;
  useEffect(() => {
    document.title = `${title} · ${site}`;
  }, [title, site]);

  return (
    <>
      {trail.length > 0 && (
        <Breadcrumb items={trail.map(({ label, to }) => ({ title: <Link to={to}>{label}</Link> }))} />
      )}
      <Flex className="page-head" justify="space-between" align="center" gap={12} wrap>
        <h1>{title}</h1>
        <Flex gap={8} wrap>
          {actions}
        </Flex>
      </Flex>
      <UnderTitle value>{children}</UnderTitle>
    </>
  );
}
