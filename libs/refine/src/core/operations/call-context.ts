import type { Storage } from '../../storage/storage.js';
import type { Access } from '../access/access.js';
import type { Actor } from '../actor.js';

/** The part of a `Call` that running a hook takes. A `Call` runs read hooks itself, so these cannot import it. */
export interface CallContext {
  readonly actor: Actor;
  readonly access: Access;
  readonly storage: Storage;
}
