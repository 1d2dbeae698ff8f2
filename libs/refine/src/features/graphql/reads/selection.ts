import { RefineException } from '../../../contract/errors.js';
import { stringifyJson } from '../../../contract/json-number.js';
import { emptyQuery, type QueryInput } from '../../../contract/query-input.js';
import type { Relation } from '../../../contract/resource.js';
import { pathTo } from '../../core-api.js';
import type { SelectedField } from '../documents/prepared.js';
import { outputOf, sourceOf } from '../schema/extensions.js';
import { argumentOf, filterArgumentOf, sortArgumentOf } from './arguments.js';

/** A relation with one set of arguments, and the fields that select it so. */
export interface Branch {
  readonly relation: Relation;
  /** The key under which its records lie. It is the relation's name, unless another branch has that. */
  readonly slot: string;
  readonly fields: SelectedField[];
}

/** A query holds a relation once. So an alias that selects it again with other arguments takes a query of its own. */
export interface ExtraQuery {
  /** The branches that lead to the alias, and last its own. */
  readonly trail: readonly Branch[];
  readonly query: QueryInput;
}

/** What some fields select of the same records, as the `fields` and the includes of a query. */
export class RecordSelection {
  readonly extras: ExtraQuery[] = [];
  readonly slots = new Map<SelectedField, string>();

  /** Adds to `query`. */
  constructor(
    readonly query: QueryInput,
    parents: readonly SelectedField[],
  ) {
    this.#select(query, parents, []);
  }

  #select(query: QueryInput, parents: readonly SelectedField[], trail: readonly Branch[]): void {
    const path = pathOf(trail);
    const names = new Set<string>();
    const branches = new Map<string, Branch>();
    for (const { fields } of parents) {
      for (const field of fields) {
        const { relation, holdsCounts } = outputOf(field.definition);
        if (relation) this.#addToBranch(branches, relation, field);
        else if (holdsCounts) for (const name of sourcesOf(field.fields)) names.add(`${name}._count`);
        else if (!isTypeName(field)) names.add(sourceOf(field.definition));
      }
    }
    // Without any field, an include would show them all.
    if (names.size === 0 && (trail.length > 0 || branches.size > 0)) names.add('id');
    for (const name of names) (query.fields ??= []).push(pathTo(path, name));
    for (const branch of branches.values()) {
      const isExtra = branch.slot !== branch.relation.name;
      if (!isExtra && isKeyEnough(branch)) query.fields!.push(pathTo(path, branch.slot));
      else this.#follow(isExtra ? this.#extraQuery([...trail, branch]) : query, [...trail, branch]);
    }
  }

  #addToBranch(branches: Map<string, Branch>, relation: Relation, field: SelectedField): void {
    const key = Object.keys(field.args).length > 0 ? `${relation.name} ${stringifyJson(field.args)}` : relation.name;
    let branch = branches.get(key);
    if (!branch) {
      const isFirst = [...branches.values()].every((other) => other.relation !== relation);
      branches.set(
        key,
        (branch = { relation, slot: isFirst ? relation.name : `${relation.name} ${branches.size}`, fields: [] }),
      );
    }
    branch.fields.push(field);
    if (branch.slot !== relation.name) this.slots.set(field, branch.slot);
  }

  #follow(query: QueryInput, trail: readonly Branch[]): void {
    addInclude(query, trail);
    this.#select(query, trail.at(-1)!.fields, trail);
  }

  /** It reads only the ids of the records on the way. */
  #extraQuery(trail: readonly Branch[]): QueryInput {
    const query: QueryInput = { ...emptyQuery(), fields: ['id'], timeZone: this.query.timeZone };
    for (let length = 1; length < trail.length; length++) addInclude(query, trail.slice(0, length));
    this.extras.push({ trail, query });
    return query;
  }
}

function addInclude(query: QueryInput, trail: readonly Branch[]): void {
  const path = pathOf(trail);
  const field = trail.at(-1)!.fields[0]!;
  if (outputOf(field.definition).isListed) query.fields!.push(path);
  const [filters, sort, limit] = [filterArgumentOf(field), sortArgumentOf(field), argumentOf<number>(field, 'limit')];
  query.includes.push({ path, filters, sort, limit, source: field.key });
}

/** The row holds the id of a to-one relation, so that needs no include. */
function isKeyEnough({ relation, fields }: Branch): boolean {
  const isListed = outputOf(fields[0]!.definition).isListed ?? false;
  return (
    isListed && !relation.toMany && fields.every((field) => sourcesOf(field.fields).every((name) => name === 'id'))
  );
}

function pathOf(trail: readonly Branch[]): string {
  return trail.map(({ relation }) => relation.name).join('.');
}

export function sourcesOf(fields: readonly SelectedField[]): string[] {
  return fields.filter((field) => !isTypeName(field)).map(({ definition }) => sourceOf(definition));
}

function isTypeName({ definition }: SelectedField): boolean {
  return definition.name === '__typename';
}

/** For records that cannot be read a second time. */
export function refuseExtras({ extras }: RecordSelection): void {
  const name = extras[0]?.trail.at(-1)?.relation.name;
  if (name) throw new RefineException('unsupported', `Here "${name}" can be selected with only one set of arguments`);
}
