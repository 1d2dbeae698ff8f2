import { pascalCase } from 'change-case';
import { singularize } from 'inflection';
import type { Operator } from '../../../contract/operators.js';
import type { Relation, Resource } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import type { Subject } from '../../../core/operations/visibility/visibility.js';
import { HELPER_NAMES } from './helpers.js';
import { literal, union } from './syntax.js';

/** What follows a subject's name in the names of its types. */
const SUFFIXES = ['', 'Summary', 'Create', 'Update', 'Resource'];

/** Gives each type of the file a name of its own, and lists those that have been asked for. */
export class Names {
  /** In the order that they were first named. It grows while they are described. */
  readonly subjects: Subject[] = [];
  readonly #taken = new Set(['Api', 'Date', 'Omit', 'Record', ...HELPER_NAMES]);
  readonly #ofSubjects = new Map<Resource | Relation, string>();
  readonly #ofOperators = new Map<string, string>();

  /** What a relation cuts down to some of its fields has types of its own. */
  of({ resource, via }: Subject): string {
    const cut = via?.shows ? via : undefined;
    return remember(this.#ofSubjects, cut ?? resource, () => {
      this.subjects.push({ resource, via: cut });
      const words = cut ? `${singularize(cut.owner.name)} ${singularize(cut.name)}` : singularize(resource.name);
      return this.#claim(words, SUFFIXES);
    });
  }

  /** A set of operators is named after the kinds that it has, as in `TextListOperator`. */
  ofOperators(operators: readonly Operator[]): string {
    return remember(this.#ofOperators, union(operators.map(literal)), () => {
      const has = (operator: Operator): boolean => operators.includes(operator);
      const kind = has('contains') ? 'text' : has('lt') ? 'range' : 'equality';
      return this.#claim(`${kind} ${has('ina') ? 'list ' : ''}operator`, ['']);
    });
  }

  operatorAliases(): string[] {
    return [...this.#ofOperators].map(([type, name]) => `type ${name} = ${type};`);
  }

  #claim(words: string, suffixes: readonly string[]): string {
    const wanted = pascalCase(words).replace(/^(?!\p{ID_Start})/u, '_');
    let name = wanted;
    for (let number = 2; suffixes.some((suffix) => this.#taken.has(name + suffix)); number++) name = wanted + number;
    for (const suffix of suffixes) this.#taken.add(name + suffix);
    return name;
  }
}
