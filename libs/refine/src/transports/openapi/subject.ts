import type { Relation } from '../../contract/resource.js';
import type { Schemas } from './schemas.js';
import type { RouteContext } from './types.js';

/** A resource as a route reaches it. */
export type Subject = Pick<RouteContext, 'resource' | 'mount' | 'visibility' | 'schemas'> & { via?: Relation };

/** Many routes of a controller take the same parameters, so the last that were worked out for a document are kept. */
export function keepingLast<T>(make: (subject: Subject) => T): (subject: Subject) => T {
  const kept = new WeakMap<Schemas, { subject: Subject; value: T }>();
  return (subject) => {
    const { resource, via, mount, schemas } = subject;
    const last = kept.get(schemas);
    if (last?.subject.resource === resource && last.subject.via === via && last.subject.mount === mount)
      return last.value;
    const value = make(subject);
    kept.set(schemas, { subject, value });
    return value;
  };
}
