import type { Field, KeyedResource, Relation } from '../../contract/resource.js';
import { type Id, isObject, type Row } from '../../contract/values.js';
import { convert, findByKey, idOf, Invalid, keyMembersOf, scopeOf, toId } from '../core-api.js';
import type { CreatedIds } from './created-ids.js';
import {
  batchesOf,
  type Fault,
  type ImportContext,
  type Item,
  matchesRecords,
  RefusedRows,
  type RowResult,
} from './import-context.js';
import { KeyIndex } from './key-index.js';

const PENDING = 0;
const DONE = 1;
const UPDATED = 2;

/** A link from one row to another, by the index of that row. */
interface Link {
  relation: Relation;
  to: number;
}

/**
 * The links between the rows of one file. An id that a row of the file has means that row, whichever id its record
 * gets, and not the stored record that happens to have the same.
 */
export class FileLinks {
  /** How many rows have an outcome. */
  done = 0;
  readonly #indexes = new KeyIndex();
  readonly #rows: Uint32Array;
  readonly #states: Uint8Array;
  /** The id of each row's record, once that is known. */
  readonly #ids: (Id | undefined)[] = [];
  readonly #links = new WeakMap<Item, Link[]>();

  private constructor(
    private readonly context: ImportContext,
    private readonly relations: readonly Relation[],
  ) {
    this.#rows = new Uint32Array(context.contents.total);
    this.#states = new Uint8Array(context.contents.total);
  }

  /** Reads the file through. Gives nothing if no row refers to a record of the same resource. */
  static async survey(context: ImportContext): Promise<FileLinks | undefined> {
    const { resource, destinations } = context;
    const root = resource.metadata?.root;
    const relations = resource.relations.filter(({ target, name }) => {
      return target.metadata.root === root && destinations.named(name)?.role === 'value';
    });
    if (relations.length === 0) return undefined;
    const links = new FileLinks(context, relations);
    let hasLinks = false;
    for await (const items of batchesOf(context)) {
      hasLinks ||= items.some((item) => relations.some((relation) => keysNamedBy(item, relation).length > 0));
      await links.#index(items);
    }
    return hasLinks ? links : undefined;
  }

  isPending(index: number): boolean {
    return this.#states[index] === PENDING;
  }

  /** The rows that must be written before this one can be. */
  awaitedBy(item: Item): number[] {
    return this.#linksOf(item).flatMap(({ to }) => (this.#isAwaited(to) ? to : []));
  }

  record({ index }: Item, result: RowResult): void {
    this.done++;
    this.#states[index] = result.outcome === 'updated' ? UPDATED : DONE;
    if (result.outcome !== 'refused') this.#ids[index] = result.id;
  }

  /** Whether this import has changed a record that a row links to, so that what the row says of it may be the old. */
  hasChanged(item: Item, relation: Relation): boolean {
    return this.#linksOf(item).some((link) => link.relation === relation && this.#states[link.to] === UPDATED);
  }

  /** A row without the relations that wait for other rows, and a row with only those. */
  split(item: Item): [rest: Item, links: Item] {
    const late = new Set(this.#linksOf(item).flatMap(({ relation, to }) => (this.#isAwaited(to) ? relation.name : [])));
    const part = (isLate: boolean): Item => ({
      ...item,
      body: Object.fromEntries(Object.entries(item.body as Row).filter(([name]) => late.has(name) === isLate)),
      lookups: item.lookups.filter(({ relation }) => late.has(relation.name) === isLate),
      unwritten: item.unwritten?.filter(({ destination }) => late.has(destination.member.name) === isLate),
    });
    return [part(false), part(true)];
  }

  isInFile(relation: Relation, given: unknown): boolean {
    return this.relations.includes(relation) && this.#rowNamed(relation, given) !== undefined;
  }

  /** Puts the ids of records in place of the file's own. `written` has those that are not yet recorded. */
  resolve(items: readonly Item[], created: CreatedIds, written?: ReadonlyMap<number, Id>): Item[] {
    const { resource, contents } = this.context;
    const faults: Fault[] = [];
    const resolved = items.map((item) => {
      if (!isObject(item.body)) return item;
      const refuse = (name: string, message: string): void =>
        void faults.push([item, { column: contents.columnAt(name), message }]);
      const first = this.#indexes.get(keyOf(resource.id, ownIdIn(resource, item.body))) ?? item.index;
      if (first !== item.index) refuse('id', `is the same as in row ${this.#rows[first]}`);
      const links = this.#mapLinks(item.body, (relation, given, to) => {
        const id = to === undefined ? toId(resource, given) : (written?.get(to) ?? this.#ids[to]);
        if (to === undefined && id !== undefined && created.has(id)) refuse(relation.name, 'does not exist');
        else if (to !== undefined && id === undefined) refuse(relation.name, this.#whyNot(to));
        return id ?? given;
      });
      return { ...item, body: { ...item.body, ...links } };
    });
    RefusedRows.throwIfAny(faults);
    return resolved;
  }

  /**
   * The links of a refused row, for a file that no longer has the rows that were written. Where a record's id is not
   * final, or could be taken for that of another refused row, words stand for it, and the user must enter it.
   */
  linksForResending({ body }: Item): Row {
    const { resource, options } = this.context;
    return this.#mapLinks(isObject(body) ? body : {}, (_relation, given, to) => {
      const id = to === undefined ? undefined : this.#ids[to];
      if (id === undefined || String(id) === String(given)) return given;
      const namesake = this.#indexes.get(keyOf(resource.id, id));
      const isSure =
        !options.dryRun && !options.atomic && (namesake === undefined || this.#ids[namesake] !== undefined);
      return isSure ? id : `the id of the former row ${this.#rows[to!]}`;
    });
  }

  /** A body's links with each id replaced. `to` is the index of the row that has that id, if one does. */
  #mapLinks(body: Row, replace: (relation: Relation, id: unknown, to: number | undefined) => unknown): Row {
    const links: Row = {};
    for (const relation of this.relations) {
      const one = (given: unknown): unknown => {
        const id = replace(relation, isObject(given) ? given.id : given, this.#rowNamed(relation, given));
        return isObject(given) ? { ...given, ...(id !== undefined && { id }) } : id;
      };
      const value = body[relation.name];
      if (value !== undefined && value !== null)
        links[relation.name] = Array.isArray(value) ? value.map(one) : one(value);
    }
    return links;
  }

  #rowNamed({ target }: Relation, given: unknown): number | undefined {
    return this.#indexes.get(keyOf(target.id, isObject(given) ? given.id : given));
  }

  async #index(items: readonly Item[]): Promise<void> {
    const { unit, resource, options } = this.context;
    const unique = new Set(resource.uniqueKeys.slice(1).flat());
    for (const { body, index, row } of items) {
      this.#rows[index] = row;
      if (!isObject(body)) continue;
      const keys = [
        keyOf(resource.id, ownIdIn(resource, body)),
        ...[...unique].map((field) => keyOf(field, body[field.name])),
      ];
      for (const key of keys) if (key) this.#indexes.add(key, index);
    }
    if (!matchesRecords(options)) return;
    const submissions = items.map(({ body }) => ({ body, path: '' }));
    const matches = await findByKey(unit.call, scopeOf(resource), submissions, { names: options.key });
    matches.forEach(({ row, trashed }, at) => {
      this.#ids[items[at]!.index] = row && !trashed ? idOf(resource, row) : undefined;
    });
  }

  #linksOf(item: Item): Link[] {
    let links = this.#links.get(item);
    if (!links) {
      const rowsOf = (relation: Relation): number[] =>
        keysNamedBy(item, relation).flatMap((key) => this.#indexes.get(key) ?? []);
      links = this.relations.flatMap((relation) => rowsOf(relation).map((to) => ({ relation, to })));
      this.#links.set(item, links);
    }
    return links;
  }

  #isAwaited(index: number): boolean {
    return this.isPending(index) && this.#ids[index] === undefined;
  }

  #whyNot(index: number): string {
    return this.isPending(index)
      ? `refers to row ${this.#rows[index]}, and too many rows refer to each other in a circle. Import them without this column first`
      : `refers to row ${this.#rows[index]}, which is refused`;
  }
}

function ownIdIn(resource: KeyedResource, body: Row): unknown {
  const [member, other] = keyMembersOf(resource);
  return body.id ?? (other ? undefined : body[member!.name]);
}

/** An id decides over a unique field beside it. */
function keysNamedBy({ body, lookups }: Item, relation: Relation): string[] {
  const given = isObject(body) ? [body[relation.name] ?? []].flat() : [];
  const keys =
    given.length > 0
      ? given.map((value) => keyOf(relation.target.id, isObject(value) ? value.id : value))
      : lookups.flatMap(({ relation: by, field, values }) =>
          by === relation ? values.map((value) => keyOf(field, value)) : [],
        );
  return keys.filter(Boolean);
}

/** Empty for no value. A file may number its rows in a way that no stored id could, so any text counts. */
function keyOf(field: Field, value: unknown): string {
  if (value === undefined || value === null || value === '') return '';
  const converted = convert(field, value);
  return `${field.name}:${String(converted instanceof Invalid ? value : converted)}`;
}
