import { Button, type ButtonProps } from 'antd';
import type { ReactNode } from 'react';
import { useHref, useLinkClickHandler } from 'react-router';

/** A real link that looks like a button, so it opens in a new tab too. */
export function LinkButton({ to, ...props }: ButtonProps & { to: string }): ReactNode {
  return <Button {...props} href={useHref(to)} onClick={useLinkClickHandler<HTMLElement>(to)} />;
}
