import { type ReactNode, useCallback, useState } from 'react';
import { createPortal } from 'react-dom';

/** Takes its children out of the document, and keeps their state for when they come back. */
export function Detachable({ detached, children }: { detached: boolean; children: ReactNode }): ReactNode {
  const [container] = useState(() => document.createElement('div'));
  const attach = useCallback((holder: HTMLElement | null) => holder?.append(container), [container]);
  return (
    <>
      {!detached && <div ref={attach} />}
      {createPortal(children, container)}
    </>
  );
}
