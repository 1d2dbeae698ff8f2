import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import { isKeyed, isMapped, type Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import { mappedSchemaOf, qualifierOf } from '../schema/schema-names.js';
import { dialectOf } from '../databases.js';
import type { Table } from './types.js';

/** Gives one `Table` for each table, whether the ORM or the database names it. */
export class Tables {
  readonly #all = new Map<string, Table>();
  readonly #ignoresCase: boolean;

  constructor(
    private readonly em: EntityManager,
    resources: readonly Resource[],
  ) {
    this.#ignoresCase = dialectOf(em)?.ignoresNameCase ?? false;
    for (const metadata of em.getMetadata().getAll().values()) if (hasRows(metadata)) this.of(metadata);
    const stored = resources
      .filter(isKeyed)
      .filter(isMapped)
      .filter(({ metadata }) => hasRows(metadata));
    // A row belongs to the nearest of its classes that is a resource.
    stored.sort((a, b) => Number(b.declared) - Number(a.declared) || depthOf(b.metadata) - depthOf(a.metadata));
    for (const resource of stored) this.of(resource.metadata).resources.push(resource);
  }

  all(): Table[] {
    return [...this.#all.values()];
  }

  /** The schemas that entities name. */
  schemas(): string[] {
    return [...new Set(this.all().flatMap(({ schema }) => schema ?? []))];
  }

  /** The table of the root, which stands for all those of a hierarchy. */
  of(metadata: EntityMetadata): Table {
    const table = this.#own(metadata.root);
    table.metadata ??= metadata.root;
    if (metadata.tptParent) this.#own(metadata).root = table;
    return table;
  }

  #own(metadata: EntityMetadata): Table {
    return this.#table(metadata.tableName, qualifierOf(this.em, mappedSchemaOf(this.em, metadata)));
  }

  /** `visible` says that the name alone finds it. */
  named(schema: string, name: string, visible: boolean): Table {
    return this.#all.get(this.#keyOf(name, schema)) ?? this.#table(name, visible ? undefined : schema);
  }

  #table(name: string, schema: string | undefined): Table {
    return remember(this.#all, this.#keyOf(name, schema), () => ({
      name,
      schema,
      resources: [],
      edges: [],
      restrictions: [],
    }));
  }

  #keyOf(name: string, schema = ''): string {
    return `${schema}\0${this.#ignoresCase ? name.toLowerCase() : name}`;
  }
}

export function hasRows({ tableName, embeddable, virtual, view }: EntityMetadata): boolean {
  return Boolean(tableName) && !embeddable && !virtual && !view;
}

function depthOf({ class: type }: EntityMetadata): number {
  let depth = 0;
  for (let above: unknown = type; above; above = Object.getPrototypeOf(above)) depth++;
  return depth;
}
