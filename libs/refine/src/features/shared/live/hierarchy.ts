import type { ChangeEvent } from '../../../contract/events.js';
import type { Resource } from '../../../contract/resource.js';
import { chunksOf } from '../../../contract/sizes.js';
import { type Class, type Id, remember, type Row } from '../../../contract/values.js';
import { type Actor, type ChangeListener, idIn, idOf, idQueryOf, isSubclass, type Pipeline } from '../../core-api.js';

/** A record is in the list of each class that it is an instance of, so a listener hears of its changes under each. */
export class HierarchyListener implements ChangeListener {
  readonly #relatives = new Map<Resource, readonly Resource[]>();
  /** Each announced row, as the relatives that list it were given it. Listeners tell rows apart by their identity. */
  readonly #copies = new WeakMap<Row, Map<Resource, Row>>();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly listener: Required<ChangeListener>,
  ) {}

  watches(resource: Resource): boolean {
    return this.listener.watches(resource) || this.#relativesOf(resource).some((each) => this.listener.watches(each));
  }

  async changing(resource: Resource, rows: readonly Row[]): Promise<void> {
    if (this.listener.watches(resource)) await this.listener.changing(resource, rows);
    for (const relative of this.#relativesOf(resource)) {
      if (!this.listener.watches(relative)) continue;
      const ids = rows.map((row) => idOf(resource, row));
      const members = await this.#membersOf(relative, resource, ids);
      const copies: Row[] = [];
      for (const row of rows) {
        const known = remember(this.#copies, row, () => new Map<Resource, Row>());
        if (members.has(idOf(resource, row))) copies.push(remember(known, relative, () => ({ ...row })));
      }
      if (copies.length > 0) await this.listener.changing(relative, copies);
    }
  }

  async changed(events: readonly ChangeEvent[], actor: Actor): Promise<void> {
    const { resource } = events[0]!;
    if (this.listener.watches(resource)) await this.listener.changed(events, actor);
    for (const relative of this.#relativesOf(resource)) {
      if (!this.listener.watches(relative)) continue;
      const unannounced = events.filter(({ before }) => !before || !this.#copies.has(before)).map(({ id }) => id);
      const members = await this.#membersOf(relative, resource, unannounced);
      const own = events.flatMap((event) => {
        const before = event.before && this.#copies.get(event.before)?.get(relative);
        return before || members.has(event.id) ? { ...event, resource: relative, before } : [];
      });
      if (own.length > 0) await this.listener.changed(own, actor);
    }
  }

  /** The resources of its parent classes and of its subclasses. */
  #relativesOf(resource: Resource): readonly Resource[] {
    return remember(this.#relatives, resource, () =>
      [...this.pipeline.registry.all()].filter((other) => inherits(resource, other) || inherits(other, resource)),
    );
  }

  /** Which of some records of a resource are records of its relative too. Only a subclass has to be asked. */
  async #membersOf(relative: Resource, resource: Resource, ids: readonly Id[]): Promise<ReadonlySet<Id>> {
    if (ids.length === 0 || inherits(resource, relative)) return new Set(ids);
    const members = new Set<Id>();
    for (const some of chunksOf(ids, () => 0)) {
      const { rows } = await this.pipeline.storage.find({ ...idQueryOf(relative), where: idIn(relative.id!, some) });
      for (const row of rows) members.add(idOf(relative, row));
    }
    return members;
  }
}

function inherits({ metadata: child }: Resource, { metadata: parent }: Resource): boolean {
  if (!child?.root.inheritanceType || child.root.class !== parent?.root.class) return false;
  return child.class !== parent.class && isSubclass(child.class as Class, parent.class as Class);
}
