import { anyone, hasAnyRole, hasRole } from 'nestjs-refine';

export const admin = hasRole('admin');
export const staff = hasAnyRole('admin', 'editor');

/** For every resource that does not give rules of its own. */
export const defaultAccess = { read: anyone, write: staff, purge: admin, audit: admin };
