import { kebabCase } from 'change-case';
import type { EntityModel, Literals, PropertyModel, RelationModel } from '../model/entity-model.js';
import { textLiteral } from '../model/text-literal.js';

const WIDTH = 120;
const RELATION_DECORATORS = { 'm:1': 'ManyToOne', '1:1': 'OneToOne', '1:m': 'OneToMany', 'm:n': 'ManyToMany' };

/** Source code that stands among the options as it is. */
class Code {
  constructor(readonly text: string) {}
}

/** Without an extension. */
export function fileNameOf({ className }: EntityModel): string {
  return `${kebabCase(className)}.entity`;
}

/** The file of an entity. Every type is spelled out, so it needs no `emitDecoratorMetadata`. */
export function entitySource(entity: EntityModel): string {
  const { className, mapping, resource, properties, uniques } = entity;
  const hasRelations = properties.some(({ kind }) => kind !== 'scalar');
  const declaration = [
    call('Entity', mapping, ''),
    ...uniques.map((names) => call('Unique', { properties: names }, '')),
    call('RefineResource', { ...resource, relations: hasRelations ? resource.relations : undefined }, ''),
    `export class ${className} {`,
    [...keyDeclarationOf(entity), ...properties.map(propertySource)].join('\n\n'),
    '}',
  ];
  return `${importsOf(entity).join('\n')}\n\n${declaration.join('\n')}\n`;
}

export function indexSource(entities: readonly EntityModel[]): string {
  const names = entities.map(({ className }) => className);
  const fits = names.join(', ').length <= WIDTH - 'export const entities = [];'.length;
  const list = fits ? names.join(', ') : `\n${names.map((name) => `  ${name},\n`).join('')}`;
  return `${entities.map(importOf).join('\n')}

export {${fits ? ` ${list} ` : list}};

/** For the \`entities\` of MikroORM, and the \`resources\` of RefineModule. */
export const entities = [${list}];
`;
}

function importOf(entity: EntityModel): string {
  return `import { ${entity.className} } from './${fileNameOf(entity)}.js';`;
}

function importsOf(entity: EntityModel): string[] {
  const { properties, uniques } = entity;
  const relations = properties.filter((property) => property.kind !== 'scalar');
  const from = (module: string, names: (string | false)[]): string[] => {
    const used = [...new Set(names.filter((name) => name !== false))];
    used.sort((left, right) => left.replace('type ', '').localeCompare(right.replace('type ', ''), 'en'));
    return used.length > 0 ? [`import { ${used.join(', ')} } from '${module}';`] : [];
  };
  const others = new Set(relations.flatMap(({ target, pivot }) => (pivot ? [target, pivot] : [target])));
  others.delete(entity);
  return [
    ...from('@mikro-orm/core', [
      ...relations.map((relation) => (isToMany(relation) ? 'Collection' : 'type Rel')),
      keyDeclarationOf(entity).length > 0 && 'PrimaryKeyProp',
    ]),
    ...from('@mikro-orm/decorators/legacy', ['Entity', uniques.length > 0 && 'Unique', ...properties.map(decoratorOf)]),
    ...from('nestjs-refine', ['RefineResource', properties.some(({ field }) => field) && 'RefineField']),
    ...[...others].map(importOf).sort(),
  ];
}

/** Tells MikroORM's types of a key that is not `id`. */
function keyDeclarationOf({ properties }: EntityModel): string[] {
  const key = properties.filter(({ mapping }) => mapping.primary).map(({ name }) => name);
  if (key.length === 0 || key[0] === 'id') return [];
  return [`  [PrimaryKeyProp]?: ${literal(key.length === 1 ? key[0] : key)};`];
}

function isToMany({ kind }: RelationModel): boolean {
  return kind === '1:m' || kind === 'm:n';
}

function decoratorOf({ kind, mapping }: PropertyModel): string {
  if (kind !== 'scalar') return RELATION_DECORATORS[kind];
  return mapping.items ? 'Enum' : mapping.primary ? 'PrimaryKey' : 'Property';
}

function propertySource(property: PropertyModel): string {
  const { comment, field, mapping } = property;
  const decorator = decoratorOf(property);
  const options: Literals = { ...mapping, primary: decorator === 'PrimaryKey' ? undefined : mapping.primary };
  if (property.kind !== 'scalar') {
    options.pivotEntity = property.pivot && new Code(`() => ${property.pivot.className}`);
  }
  const target = property.kind === 'scalar' ? {} : { entity: new Code(`() => ${property.target.className}`) };
  return [
    ...(comment ? [`  /** ${comment} */`] : []),
    call(decorator, { ...target, ...options }, '  '),
    ...(field ? [call('RefineField', field, '  ')] : []),
    `  ${memberOf(property)};`,
  ].join('\n');
}

/** `Rel` keeps a class out of the emitted metadata, where files that import each other could not use it yet. */
function memberOf(property: PropertyModel): string {
  const { name, mapping } = property;
  if (property.kind !== 'scalar' && isToMany(property))
    return `${name} = new Collection<${property.target.className}>(this)`;
  const type = property.kind === 'scalar' ? property.type : `Rel<${property.target.className}>`;
  if (!mapping.nullable) return `${name}!: ${type}`;
  return `${name}?: ${type === 'unknown' ? type : `${type} | null`}`;
}

/** A decorator, on one line if it fits. */
function call(name: string, options: Literals, indent: string): string {
  const line = `${indent}@${name}(${literal(options)})`;
  if (line.length <= WIDTH) return line;
  const entries = entriesOf(options).map((entry) => `${indent}  ${entry},\n`);
  return `${indent}@${name}({\n${entries.join('')}${indent}})`;
}

function entriesOf(options: object): string[] {
  return Object.entries(options).flatMap(([key, value]) => (value === undefined ? [] : `${key}: ${literal(value)}`));
}

function literal(value: unknown): string {
  if (value instanceof Code) return value.text;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value === 'object' && value) return `{ ${entriesOf(value).join(', ')} }`;
  return typeof value === 'string' ? textLiteral(value) : String(value);
}
