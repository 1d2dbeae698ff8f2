import { type ReactNode, useEffect } from 'react';
import { Navigate, useLocation } from 'react-router';
import { useMetadata } from '../api/metadata.js';

/** Marks each step of the tab's history with its user, so that Back leads nobody to another's records and searches. */
export function OwnHistory({ children }: { children: ReactNode }): ReactNode {
  const location = useLocation();
  const caller = useMetadata().caller?.key;
  const state = history.state as { caller?: string } | null;
  const isOwn = (state?.caller ?? caller) === caller;
  useEffect(() => {
    if (isOwn) history.replaceState({ ...history.state, caller }, '');
  }, [location, isOwn, caller]);
  return isOwn ? children : <Navigate to="/" replace />;
}
