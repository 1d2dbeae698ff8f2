import { useState } from 'react';
import type { Id, Row } from '../api/metadata.js';
import type { View } from './view.js';

export interface Selection {
  rows: Row[];
  /** Takes the ids of all the ticked rows, on any page. */
  select: (ids: Id[]) => void;
  drop: (id: Id) => void;
}

/** The ticked rows. They stay when they leave the page, and go when the user asks for other records. */
export function useSelection({ search, filters, scope, trash }: View, page: readonly Row[]): Selection {
  const question = JSON.stringify([search, filters, scope, trash]);
  const [ticked, setTicked] = useState({ question, rows: [] as Row[] });
  // A row counts as it was last on screen.
  const rows =
    ticked.question === question ? ticked.rows.map((row) => page.find(({ id }) => id === row.id) ?? row) : [];
  if (ticked.question !== question || rows.some((row, index) => row !== ticked.rows[index]))
    setTicked({ question, rows });

  return {
    rows,
    select(ids) {
      const known = new Map([...rows, ...page].map((row) => [row.id, row]));
      setTicked({ question, rows: ids.flatMap((id) => known.get(id) ?? []) });
    },
    drop: (id) => setTicked((held) => ({ ...held, rows: held.rows.filter((row) => row.id !== id) })),
  };
}
