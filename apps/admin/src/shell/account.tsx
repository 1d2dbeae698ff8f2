import { LogoutOutlined } from '@ant-design/icons';
import { useLogout } from '@refinedev/core';
import { App, Button } from 'antd';
import type { CallerMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { findUnsavedWork } from './unsaved-work.js';

/** Who is signed in, and where. */
export function Account({ caller: { name = '', tenant } }: { caller: CallerMetadata }): ReactNode {
  const text = [name, tenant && !name.endsWith(`(${tenant})`) && tenant].filter(Boolean).join(' · ');
  return text && <span className="account muted">{text}</span>;
}

export function SignOutButton(): ReactNode {
  const { modal } = App.useApp();
  const { mutate: signOut, isPending } = useLogout();

  async function askAndSignOut(): Promise<void> {
    const place = await findUnsavedWork();
    if (!place) return signOut();
    void modal.confirm({
      title: 'Sign out without saving?',
      content: `A form in ${place} has changes that will be lost.`,
      okText: 'Discard and sign out',
      okButtonProps: { danger: true },
      cancelText: 'Keep editing',
      autoFocusButton: 'cancel',
      onOk: () => signOut(),
    });
  }

  return (
    <Button
      type="text"
      aria-label="Sign out"
      title="Sign out"
      icon={<LogoutOutlined />}
      loading={isPending}
      onClick={() => void askAndSignOut()}
    />
  );
}
