import { LIST_OPERATORS } from '../../contract/operators.js';
import type { Field, Member, Resource } from '../../contract/resource.js';
import { COUNT_KEY, isCountQueryable } from '../../resource/counts.js';
import { membersShown } from '../../resource/reach.js';
import { NATIVE } from '../http/spellings/native-grammar.js';
import { shapeSchema, valueSchema } from '../../resource/field-schemas.js';
import { arrayOf, BOOLEAN, choiceOf, INTEGER, objectOf, type Schema, TEXT } from '../../contract/schema.js';
import { keepingLast, type Subject } from './subject.js';
import type { RouteContext, ParameterDoc } from './types.js';

export function listParameter(name: string, items: Schema, description: string): ParameterDoc {
  return { name, description, schema: arrayOf(items), style: 'form', explode: false };
}

/** An empty example, or Swagger UI would send every property. */
export function objectParameter(name: string, schema: Schema, description?: string): ParameterDoc {
  return { name, description, schema: { ...schema, example: {} }, style: 'deepObject', explode: true };
}

export function readableOf(subject: Subject, use: 'output' | 'query'): Member[] {
  const { resource, via, visibility } = subject;
  return membersShown(resource, via).filter(
    ({ name, writeOnly }) => !writeOnly && visibility.shows(subject, name, use),
  );
}

/** The names that a test admits, with those one relation or one embeddable away. */
function pathsOf(subject: Subject, admits: (member: Member) => boolean): [path: string, member: Member][] {
  return readableOf(subject, 'query').flatMap((member): [string, Member][] => {
    if (member.kind === 'field' && member.type === 'embedded') {
      const inner = member.shape!.fields.filter(
        (field) => !field.hidden && !field.writeOnly && (admits(member) || admits(field)),
      );
      return inner.map((field) => [`${member.name}.${field.name}`, field]);
    }
    if (!admits(member)) return [];
    const reached =
      member.kind === 'relation' && member.reachable
        ? readableOf({ ...subject, resource: member.target, via: member }, 'query')
        : [];
    const beyond = reached.filter(
      (other) => other.kind === 'field' && other.type !== 'embedded' && other.name !== 'id' && admits(other),
    );
    return [[member.name, member], ...beyond.map((other): [string, Member] => [`${member.name}.${other.name}`, other])];
  });
}

/** Only the resource's own, which keeps the document small. */
function countPaths(subject: Subject): string[] {
  return readableOf(subject, 'output').flatMap((member) =>
    member.kind === 'relation' && isCountQueryable(member, !subject.via) ? `${member.name}.${COUNT_KEY}` : [],
  );
}

function sortablePaths(subject: Subject): string[] {
  return [...pathsOf(subject, ({ sortable }) => sortable).map(([path]) => path), ...countPaths(subject)];
}

export const filterablePaths = keepingLast((subject) => pathsOf(subject, ({ operators }) => operators.length > 0));

function valueOf(member: Member): Schema {
  const field: Field = member.kind === 'field' ? member : member.target.id;
  // A timestamp also takes a bare date, and a value inside JSON anything.
  if (field.type === 'timestamp' || field.type === 'json' || field.type === 'embedded') return TEXT;
  // Swagger UI would send an example, and so filter by it unasked.
  const { example: _example, ...schema } = valueSchema(field);
  return schema;
}

function operatorsOf(member: Member): Schema {
  const schemaOf = (operator: string): Schema => {
    if (operator === 'null' || operator === 'nnull') return BOOLEAN;
    return LIST_OPERATORS.has(operator) || /contains|with|match|ieq/.test(operator) ? TEXT : valueOf(member);
  };
  return objectOf(Object.fromEntries(member.operators.map((operator) => [operator, schemaOf(operator)])), []);
}

/** A parameter for each field is too much to repeat on every route, so only the resource's own list has them. */
export function filterParameters(subject: Subject & Pick<RouteContext, 'route'>): ParameterDoc[] {
  const isOwnList = subject.route.name === 'list' || !subject.route.operations;
  return isOwnList ? [...fieldFilters(subject), ...generalFilters(subject)] : generalFilters(subject);
}

/** For the resource's own fields and relations. Those of related records are in `filter`. */
function fieldFilters(subject: Subject): ParameterDoc[] {
  const { resource, mount } = subject;
  if (mount.dialect === 'nestjsx-crud') return [];
  const own = filterablePaths(subject).filter(
    ([path]) => !path.includes('.') || resource.byName.get(path.split('.')[0]!)?.kind === 'field',
  );
  const equalities = own.map(([name, member]) => ({
    name,
    description: 'Equals this. Repeat it for any of several.',
    schema: valueOf(member),
  }));
  if (mount.dialect === 'simple-rest') return equalities;
  return [
    ...equalities.filter(({ name }) => !NATIVE.reserved.has(name)),
    ...own.flatMap(([path, member]) =>
      member.operators.length > 0
        ? objectParameter(`filter[${path}]`, operatorsOf(member), 'Values by operator. Write a list as `a,b`.')
        : [],
    ),
    ...countPaths(subject).map((path) => objectParameter(`filter[${path}]`, COUNT_TESTS)),
  ];
}

const COUNT_TESTS = objectOf({ eq: INTEGER, ne: INTEGER, lt: INTEGER, lte: INTEGER, gt: INTEGER, gte: INTEGER }, []);

const EXPRESSIONS: readonly ParameterDoc[] = [
  {
    name: 'filters',
    description: "Refine's filter array as JSON, with `and`, `or`, `not`, `some`, `none` and `every`.",
    schema: TEXT,
  },
  { name: 'where', description: 'An expression, such as `id > 30 and not (id in [40, 50])`.', schema: TEXT },
  { name: 'tz', description: 'The time zone of bare dates. UTC by default.', schema: TEXT },
];

const generalFilters = keepingLast((subject): ParameterDoc[] => {
  const { resource, mount, visibility } = subject;
  const paths = filterablePaths(subject);
  if (mount.dialect === 'nestjsx-crud') {
    const fields = `Fields: ${paths.map(([path]) => path).join(', ')}.`;
    return [
      { name: 's', description: `A search condition as JSON. ${fields}`, schema: TEXT },
      { name: 'filter', description: 'As `field||$operator||value`.', schema: arrayOf(TEXT) },
      { name: 'or', description: 'As `field||$operator||value`.', schema: arrayOf(TEXT) },
    ];
  }
  const search = [...resource.byName.values(), ...resource.fields].some(
    ({ name, searchable, hidden }) => searchable && (hidden || visibility.shows(subject, name, 'query')),
  );
  const q = search ? [{ name: 'q', description: 'Every word must be in some searchable field.', schema: TEXT }] : [];
  const values = objectOf(Object.fromEntries(paths.map(([path, member]) => [path, valueOf(member)])), []);
  const filter = (otherTests: string, style: ParameterDoc['style']): ParameterDoc[] =>
    paths.length > 0
      ? [{ ...objectParameter('filter', values, `Fields that must equal these values. ${otherTests}`), style }]
      : [];
  if (mount.dialect === 'simple-rest')
    return [...q, ...filter('Add _ne, _gte, _lte or _like to a name for another test.', 'form')];
  return [
    ...q,
    ...filter('For another test, write `filter[field][operator]=value`.', 'deepObject'),
    ...EXPRESSIONS,
    ...scopeParameters(resource),
    ...trashParameters(subject),
  ];
});

function scopeParameters({ parameters, options }: Resource): ParameterDoc[] {
  const scopes = [...parameters.scopes].map(([name, shape]) => ({
    name,
    shape,
    description: (options.scopes || {})[name]!.description,
  }));
  const bare = scopes.filter(({ shape }) => !shape.fields.some(({ required }) => required));
  const explained = bare.map(({ name, description }) => (description ? `\`${name}\`: ${description}` : '')).join(' ');
  return [
    ...(bare.length > 0
      ? [
          {
            name: 'scope',
            description: `Named filters. ${explained}`.trim(),
            schema: arrayOf(choiceOf(...bare.map(({ name }) => name))),
          },
        ]
      : []),
    ...scopes.flatMap(({ name, shape, description }) =>
      shape.fields.length > 0 ? objectParameter(`scope[${name}]`, shapeSchema(shape, 'input'), description) : [],
    ),
  ];
}

export function trashParameters({ resource, visibility }: Subject): ParameterDoc[] {
  // The trash is for those who may restore from it.
  return resource.softDelete && (!resource.operations.has('restore') || visibility.allows(resource, 'restore'))
    ? [{ name: 'deleted', description: 'Shows the trash too, or alone.', schema: choiceOf('include', 'only') }]
    : [];
}

export const pageParameters = keepingLast((subject): ParameterDoc[] => {
  const { resource, mount } = subject;
  const { pagination, sorting } = resource.options;
  const size = { ...INTEGER, minimum: 0, maximum: resource.limits.pageSize };
  const from = (minimum: number): Schema => ({ ...INTEGER, minimum });
  const paths = sorting === false ? [] : sortablePaths(subject);
  const byDialect = {
    native: (): ParameterDoc[][] => [
      [
        { name: 'page', schema: from(1) },
        { name: 'pageSize', description: `${resource.pageSize} by default.`, schema: size },
        { name: 'offset', schema: from(0) },
        { name: 'limit', schema: size },
        {
          name: 'pagination',
          description: `\`false\` gives every row, up to ${resource.limits.unpagedRows}.`,
          schema: BOOLEAN,
        },
        ...(resource.id
          ? [{ name: 'cursor', description: 'Empty to start, then a token from `meta.cursor`.', schema: TEXT }]
          : []),
        { name: 'total', schema: choiceOf('exact', 'estimate', 'none') },
      ],
      [
        listParameter(
          'sort',
          choiceOf(...paths.flatMap((path) => [path, `-${path}`])),
          'A `-` in front sorts descending.',
        ),
        listParameter('order', choiceOf('asc', 'desc'), 'One for each sort field, in place of `-`.'),
      ],
    ],
    'simple-rest': (): ParameterDoc[][] => [
      [
        { name: '_start', schema: from(0) },
        { name: '_end', schema: from(0) },
      ],
      [
        listParameter('_sort', choiceOf(...paths), 'The fields to sort by.'),
        listParameter('_order', choiceOf('asc', 'desc'), 'One for each sort field.'),
      ],
    ],
    'nestjsx-crud': (): ParameterDoc[][] => [
      [
        { name: 'page', schema: from(1) },
        { name: 'limit', schema: size },
        { name: 'offset', schema: from(0) },
      ],
      [{ name: 'sort', schema: arrayOf(choiceOf(...paths.flatMap((path) => [`${path},ASC`, `${path},DESC`]))) }],
    ],
  };
  const [pages, sorts] = byDialect[mount.dialect]();
  return [...(paths.length > 0 ? sorts! : []), ...(pagination === false ? [] : pages!)];
});
