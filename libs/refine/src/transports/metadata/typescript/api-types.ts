import { isOverdue, nextTurn } from '../../../contract/pacing.js';
import type { Visibility } from '../../../core/operations/visibility/visibility.js';
import type { ResourceRegistry } from '../../../resource/registry.js';
import { helpersFor } from './helpers.js';
import { Names } from './names.js';
import { ResourceTypes } from './resource-types.js';
import { block, property } from './syntax.js';

const HEADER = `// Written by \`nestjs-refine types\`. Run it again rather than edit this file.
/* eslint-disable */`;

/** The file of types that `createClient` and the typed hooks take. It does not depend on the order of registration. */
export async function apiTypesOf(registry: ResourceRegistry, visibility: Visibility): Promise<string> {
  const names = new Names();
  const listed = registry
    .all()
    .filter((resource) => visibility.lists(resource))
    .toSorted((left, right) => (left.name < right.name ? -1 : 1));
  const api = block(listed.map((resource) => property(resource.name, `${names.of({ resource })}Resource`)));

  const types = new ResourceTypes(visibility, names, registry.compiled());
  const declarations = [`export interface Api ${api}`];
  for (const subject of names.subjects) {
    if (isOverdue()) await nextTurn();
    declarations.push(...types.declarationsOf(subject));
  }
  const source = declarations.join('\n\n');
  return `${[HEADER, source, ...helpersFor(source), ...names.operatorAliases()].join('\n\n')}\n`;
}
