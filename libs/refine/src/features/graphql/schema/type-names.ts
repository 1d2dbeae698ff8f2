import type { Resource } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import { namesOf, pascalCase } from './names.js';
import { SCALAR_NAMES } from './scalars.js';

/** The names that clients write in their documents, which nothing of the app's may take. */
const RESERVED = ['Query', 'Mutation', 'Subscription', 'OffsetPaging', ...SCALAR_NAMES];

/** Gives each type a name of its own, which is the same in the schemas of all callers. */
export class TypeNames {
  readonly #taken = new Set(RESERVED);
  readonly #byOwner = new Map<unknown, Map<string, string>>();

  /** Refine's providers spell out the names of filters and sorts, so those come first. */
  constructor(resources: readonly Resource[]) {
    for (const resource of resources)
      for (const role of ['Filter', 'Sort']) this.nameOf(resource, role, this.stemOf(resource) + role);
    for (const resource of resources) this.nameOf(resource, '', this.stemOf(resource));
  }

  /** What the names of a resource's types start with. */
  stemOf(resource: Resource): string {
    return resource.declared ? namesOf(resource).One : pascalCase(resource.className);
  }

  /** `owner` and `role` tell which type is meant. If another has the `wanted` name, it gets `_2` and so on. */
  nameOf(owner: unknown, role: string, wanted: string): string {
    if (owner === undefined && RESERVED.includes(wanted)) return wanted;
    const names = remember(this.#byOwner, owner, () => new Map<string, string>());
    return remember(names, role, () => {
      const stem = role === '' && this.#taken.has(wanted) ? `${wanted}Record` : wanted;
      let name = stem;
      for (let count = 2; this.#taken.has(name); count++) name = `${stem}_${count}`;
      this.#taken.add(name);
      return name;
    });
  }
}
