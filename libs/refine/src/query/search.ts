import { badQuery } from '../contract/errors.js';
import type { QueryInput } from '../contract/query-input.js';
import type { Condition } from '../contract/query.js';
import type { Field, Relation, Resource } from '../contract/resource.js';
import { isStorable } from '../resource/convert.js';
import { isSearchable } from '../resource/field.js';
import { ALWAYS, and, compare, NEVER, or, related } from './conditions.js';
import type { Resolver } from './resolver.js';

/** Each letter makes the pattern that ignores accents longer, so a longer text is sought with its accents. */
const LONGEST_WORD = 64;

/** Every word is in some searchable field. */
export function resolveSearch(
  resolver: Resolver,
  resource: Resource,
  { search: text, sources }: QueryInput,
  entry?: Relation,
): Condition {
  const words = new Set(text?.split(/\s+/).filter(Boolean));
  if (words.size === 0) return ALWAYS;
  const source = sources?.search ?? 'q';
  if (!isStorable(text!)) throw badQuery(source, 'must not hold a NUL character');
  return and(
    ...[...words].map((word) => {
      resolver.countCondition();
      const condition = inResource(resolver, resource, word, entry ? [entry] : []);
      if (condition === NEVER) throw badQuery(source, `${resource.name} has no searchable field. Use a filter instead`);
      return condition;
    }),
  );
}

function inResource(resolver: Resolver, resource: Resource, word: string, trail: readonly Relation[]): Condition {
  const via = trail.at(-1);
  // A `tsvector` is never shown, but exists to be searched.
  const isIndex = (field: Field): boolean =>
    field.type === 'fulltext' && field.hidden && !field.read && !field.groups && !via?.shows;
  const fields = resource.fields.filter((field) => isIndex(field) || resolver.sees(resource, field, via) === true);
  const relations = resource.relations.filter(
    (relation) =>
      relation.searchable &&
      relation.reachable &&
      resolver.sees(resource, relation, via) === true &&
      !trail.some((passed) => passed === relation || passed === relation.inverse) &&
      trail.length < resolver.limits.relationDepth,
  );
  return or(
    ...fields.map((field) => inField(field, [], word)),
    ...relations.map((relation) =>
      related(relation, inResource(resolver, relation.target, word, [...trail, relation])),
    ),
  );
}

function inField(field: Field, within: readonly Field[], word: string): Condition {
  if (field.type === 'embedded') {
    const inner = field.shape!.fields.filter(
      ({ hidden, writeOnly, source }) => !hidden && !writeOnly && source === 'stored',
    );
    return or(...inner.map((child) => inField(child, [...within, field], word)));
  }
  if (!isSearchable(field) || !(field.searchable || within.some((outer) => outer.searchable))) return NEVER;
  const isWord = word.length <= LONGEST_WORD && /\P{M}/u.test(word);
  const test = field.type === 'fulltext' ? 'fulltext' : isWord ? 'search' : 'icontains';
  return compare({ field, within: within.length > 0 ? within : undefined }, test, word);
}
