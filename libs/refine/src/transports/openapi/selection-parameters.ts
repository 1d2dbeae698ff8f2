import type { Relation } from '../../contract/resource.js';
import { arrayOf, BOOLEAN, INTEGER, objectOf, TEXT } from '../../contract/schema.js';
import { fieldSchema } from '../../resource/field-schemas.js';
import { listParameter, objectParameter, readableOf } from './parameters.js';
import { keepingLast, type Subject } from './subject.js';
import type { ParameterDoc } from './types.js';

/** Its name and its description tell of what it includes. A function may include any relation. */
function showsPreload(subject: Subject, name: string): boolean {
  const { resource, visibility } = subject;
  const { include } = (resource.options.preloads || {})[name]!;
  const paths =
    typeof include === 'function'
      ? resource.relations.filter(({ includable, hidden }) => includable && !hidden).map(({ property }) => property)
      : include.map((each) => (typeof each === 'string' ? each : each.path));
  return paths.every((path) => {
    let at: Subject = subject;
    for (const property of path.split('.')) {
      const relation = at.resource.byProperty.get(property);
      if (relation?.kind !== 'relation') break;
      if (!visibility.shows(at, relation.name, 'output')) return false;
      at = { ...at, resource: relation.target, via: relation };
    }
    return true;
  });
}

/** What shapes the records of an answer. */
export const selectionParameters = keepingLast((subject): ParameterDoc[] => {
  const { resource, mount } = subject;
  const relations = readableOf(subject, 'output').filter(
    (member): member is Relation => member.kind === 'relation' && member.includable && member.reachable,
  );
  const names = relations.map(({ name }) => name).join(', ');
  if (mount.dialect !== 'native') {
    const name = mount.dialect === 'simple-rest' ? '_embed' : 'join';
    return relations.length > 0
      ? [{ name, description: `Relations to include: ${names}.`, schema: arrayOf(TEXT) }]
      : [];
  }
  const perParent = objectOf({ limit: INTEGER, sort: TEXT }, []);
  return [
    ...(relations.length > 0
      ? [listParameter('include', TEXT, `Dotted paths of relations, or \`all\`: ${names}.`)]
      : []),
    ...relations.flatMap(({ name, toMany }) =>
      toMany
        ? objectParameter(
            `include[${name}]`,
            perParent,
            "Options for each record's own. `[filter][field][operator]` filters them.",
          )
        : [],
    ),
    ...(relations.some(({ target }) => target === resource)
      ? [
          {
            name: 'depth',
            description: 'Repeats an included relation to the same resource.',
            schema: { ...INTEGER, minimum: 1, maximum: resource.limits.treeDepth },
          },
        ]
      : []),
    ...[...resource.parameters.preloads]
      .filter(([name]) => showsPreload(subject, name))
      .map(
        ([
          name,
          {
            fields: [value],
          },
        ]) => ({
          name: `preload[${name}]`,
          description: (resource.options.preloads || {})[name]!.description,
          schema: value ? fieldSchema(value, 'input') : BOOLEAN,
        }),
      ),
    listParameter(
      'fields',
      TEXT,
      'Only these fields, and `id`. The others are left out, even those that the schema requires.',
    ),
    { name: 'can', description: 'Adds `_can` to each record.', schema: BOOLEAN },
  ];
});
