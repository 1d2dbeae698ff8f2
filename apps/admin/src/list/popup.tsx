import { Button, type ButtonProps, Popover } from 'antd';
import { type ReactNode, useRef, useState } from 'react';

interface PopupProps extends Omit<ButtonProps, 'content'> {
  label: string;
  content: (close: () => void) => ReactNode;
}

/** A button that opens a small panel. The keyboard follows it in, and comes back with Escape. */
export function Popup({ label, content, ...button }: PopupProps): ReactNode {
  const [open, setOpen] = useState(false);
  const opener = useRef<HTMLButtonElement>(null);
  const panel = useRef<HTMLDivElement>(null);

  function close(): void {
    setOpen(false);
    opener.current?.focus();
  }

  return (
    <Popover
      trigger="click"
      placement="bottom"
      arrow={false}
      open={open}
      onOpenChange={setOpen}
      afterOpenChange={(isOpen) => {
        if (isOpen && !panel.current?.contains(document.activeElement)) panel.current?.querySelector('input')?.focus();
      }}
      destroyOnHidden
      content={
        <div ref={panel} role="dialog" aria-label={label} onKeyDown={({ key }) => key === 'Escape' && close()}>
          {content(close)}
        </div>
      }
    >
      <Button ref={opener} aria-haspopup="dialog" aria-expanded={open} {...button} />
    </Popover>
  );
}
