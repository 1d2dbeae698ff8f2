import { hasAnyRole, hasRole, ownerFromJwt } from 'nestjs-refine';

/** A row belongs to one organisation, and a token is good for one. */
export const tenant = { field: 'organisation', from: ownerFromJwt('organisation') } as const;

export const admin = hasRole('admin');
export const bookkeeper = hasAnyRole('admin', 'accountant');
