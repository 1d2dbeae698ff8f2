import { useEffect } from 'react';

/**
 * The browser drops the focus when its element goes, as the button of a finished action or of a deleted row does.
 * This gives it to the button that opened the dialog, or else to what stood around the element.
 */
export function useFocusRecovery(): void {
  useEffect(() => {
    let focused: HTMLElement | undefined;
    /** The last element of the page itself that had the focus, and its ancestors. */
    let candidates: HTMLElement[] = [];

    function note({ target }: FocusEvent): void {
      if (!(target instanceof HTMLElement)) return;
      focused = target;
      if (target.closest('.layout')) candidates = withAncestors(target);
    }

    const observer = new MutationObserver(() => {
      if (!focused || focused.isConnected || document.activeElement !== document.body) return;
      focused = undefined;
      const heir = candidates.find((element) => element.isConnected && !element.matches(':disabled'));
      if (heir && heir.tabIndex < 0) heir.tabIndex = -1;
      heir?.focus({ preventScroll: true });
    });
    observer.observe(document.body, { childList: true, subtree: true });
    document.addEventListener('focusin', note);
    return () => {
      observer.disconnect();
      document.removeEventListener('focusin', note);
    };
  }, []);
}

function withAncestors(element: HTMLElement | null): HTMLElement[] {
  return element ? [element, ...withAncestors(element.parentElement)] : [];
}
