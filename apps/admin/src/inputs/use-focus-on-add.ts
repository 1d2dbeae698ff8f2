import { useCallback, useRef } from 'react';

interface FocusOnAdd {
  /** Call it just before adding. */
  expect: () => void;
  /** For the element of every item. */
  ref: (item: HTMLElement | null) => void;
}

/** Moves the focus into the item that the person has just added. */
export function useFocusOnAdd(): FocusOnAdd {
  const isExpected = useRef(false);
  const ref = useCallback((item: HTMLElement | null) => {
    if (!item || !isExpected.current) return;
    isExpected.current = false;
    item.querySelector<HTMLElement>(':is(input, textarea, button):enabled:not([type=file])')?.focus();
  }, []);
  return { expect: () => void (isExpected.current = true), ref };
}
