import type { Access } from '../../access/access.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import type { Relation } from '../../../contract/resource.js';
import { keyOf } from './sent-back.js';
import { nameOf } from './whole-view.js';

/** The ids, as text, of the records that a record shows through a relation. */
export function linksIn(access: Access, relation: Relation, record: OutputRecord | undefined): string[] {
  const { owner, property } = relation;
  const dtos = access.privilege === 'client' ? [owner.dto.read, owner.dto.list] : [];
  const renamed = dtos.flatMap((dto) => dto?.shape.fields.filter((field) => field.property === property) ?? []);
  const names = new Set([nameOf(access, owner, relation), ...renamed.map(({ name }) => name)]);
  return [...names].flatMap((name) => [record?.[name] ?? []].flat().map(keyOf));
}

/** Those of `links` that a record no longer shows once it has passed its hooks. */
export function lostLinks(
  access: Access,
  relation: Relation,
  links: readonly string[],
  hooked: OutputRecord | undefined,
): string[] {
  const kept = new Set(linksIn(access, relation, hooked));
  return links.filter((link) => !kept.has(link));
}
