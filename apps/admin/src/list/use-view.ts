import { useSearchParams } from 'react-router';
import { readView, type View, writeView } from './view.js';

export interface ViewProps {
  view: View;
  /** Goes back to the first page, unless it is given one. */
  change: (changes: Partial<View>, options?: { replace: boolean }) => void;
}

export function useView(): ViewProps {
  const [params, setParams] = useSearchParams();
  return {
    view: readView(params),
    // From the address itself, which is ahead of the last render when two changes come quickly.
    change: (changes, options) =>
      setParams(writeView({ ...readView(new URLSearchParams(location.search)), page: 1, ...changes }), options),
  };
}
