import { badQuery, quoted } from '../contract/errors.js';
import type { FieldTest, FilterInput } from '../contract/query-input.js';
import type { Relation, Resource } from '../contract/resource.js';
import { listChoices } from '../contract/suggest.js';
import { membersFor, type Resolver } from './resolver.js';

const NEGATIONS: Partial<Record<string, string>> = { ne: 'eq', nin: 'in', nnull: 'null' };

/** A test of a polymorphic link, or of its `resource` or `id`, as tests of its variants. Nothing for any other field. */
export function variantFilterOf(
  resolver: Resolver,
  resource: Resource,
  test: FieldTest,
  entry?: Relation,
): FilterInput | undefined {
  const [name, inner, ...rest] = test.field.split('.');
  const link = membersFor(resolver.viewer, resource).get(name!);
  if (link?.kind !== 'field' || !link.variants) return undefined;
  if (resolver.isClient && resolver.sees(resource, link, entry) !== true) return undefined;
  const operator = NEGATIONS[test.operator] ?? test.operator;
  const on = (variant: Relation, changes: Partial<FieldTest> = {}): FieldTest => ({
    ...test,
    operator,
    field: resolver.nameOf(variant),
    ...changes,
  });
  const isEquality = (operator === 'eq' || operator === 'in') && rest.length === 0;
  const values: unknown[] = [test.value].flat();
  if (isEquality && test.clearable && values.every((value) => value === '')) return on(link.variants[0]!);
  let filter: FilterInput;
  if (isEquality && inner === 'id') {
    filter = { kind: 'or', filters: link.variants.map((variant) => on(variant)) };
  } else if (isEquality && inner === 'resource') {
    const filters = values.map((value) => {
      const variant = link.variants!.find(({ target }) => target.name === value);
      if (variant) return on(variant, { operator: 'null', value: false });
      const choices = listChoices(link.variants!.map(({ target }) => target.name));
      throw badQuery(test.source, `${quoted(name)} never leads to ${quoted(value)}.${choices}`);
    });
    filter = { kind: 'or', filters };
  } else if (inner === undefined && (operator === 'null' || (operator === 'eq' && test.value === null))) {
    const wantsNull = ![false, 'false', '0', 0].includes(test.value as string);
    filter = { kind: wantsNull ? 'and' : 'or', filters: link.variants.map((variant) => on(variant)) };
  } else {
    const names = [`${name}.resource`, `${name}.id`, ...link.variants.map((variant) => resolver.nameOf(variant))];
    throw badQuery(
      test.source,
      `${quoted(name)} has several targets, so test it with "null", or compare one of: ${names.join(', ')}`,
    );
  }
  return operator === test.operator ? filter : { kind: 'not', filter };
}
