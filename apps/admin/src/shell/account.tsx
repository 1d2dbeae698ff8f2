import { LogoutOutlined } from '@ant-design/icons';
import { useGetIdentity, useLogout } from '@refinedev/core';
import { Button, Typography } from 'antd';
import type { ReactNode } from 'react';

export function Account(): ReactNode {
  const { data } = useGetIdentity<{ name?: string; email?: string } | null>();
  const { mutate: signOut } = useLogout();
  return (
    <>
      <Typography.Text type="secondary" className="account">
        {data?.name ?? data?.email}
      </Typography.Text>
      <Button type="text" aria-label="Sign out" title="Sign out" icon={<LogoutOutlined />} onClick={() => signOut()} />
    </>
  );
}
