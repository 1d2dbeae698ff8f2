import { useState } from 'react';

/** A preference that outlives the tab. */
export function useStored(name: string): [string | null, (value: string) => void] {
  const key = `refine-admin.${name}`;
  const [value, setValue] = useState(() => localStorage.getItem(key));
  return [
    value,
    (next) => {
      localStorage.setItem(key, next);
      setValue(next);
    },
  ];
}
