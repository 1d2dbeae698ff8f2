import type { Id } from '../api/metadata.js';

/** The segments that a URL drops. As in the API, such an id gets a `!` in front. */
const DROPPED = /^!*\.{0,2}$/;

const segmentOf = (id: Id): string => encodeURIComponent(DROPPED.test(String(id)) ? `!${id}` : id);

export const idIn = (segment: string): string => (DROPPED.test(segment) ? segment.replace('!', '') : segment);

/** The admin's own pages. */
export const paths = {
  list: (resource: string): string => `/${resource}`,
  create: (resource: string): string => `/${resource}/create`,
  show: (resource: string, id: Id): string => `/${resource}/show/${segmentOf(id)}`,
  edit: (resource: string, id: Id): string => `/${resource}/edit/${segmentOf(id)}`,
};
