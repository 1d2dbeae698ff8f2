import type { Id } from '../api/metadata.js';

/** The admin's own pages. */
export const paths = {
  list: (resource: string): string => `/${resource}`,
  create: (resource: string): string => `/${resource}/create`,
  show: (resource: string, id: Id): string => `/${resource}/show/${encodeURIComponent(id)}`,
  edit: (resource: string, id: Id): string => `/${resource}/edit/${encodeURIComponent(id)}`,
};
