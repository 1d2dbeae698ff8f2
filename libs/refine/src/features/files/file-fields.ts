import { ConfigurationError } from '../../contract/errors.js';
import type { FileFieldOptions } from '../../contract/files.js';
import type { Field, Member, Resource } from '../../contract/resource.js';
import { type Row, toArray } from '../../contract/values.js';
import type { FileInfo } from './file-info.js';
import { SVG } from './content.js';

const ID_LENGTH = 36;
const MEDIA_RANGE = /^[a-z]+\/(\*|[a-z0-9][\w.+-]*)$/;
const SYNONYMS = new Map([
  ['image/jpg', 'image/jpeg'],
  ['text/xml', 'application/xml'],
]);

export type FileFields = ReadonlyMap<Resource, readonly Field[]>;

/** The fields that hold files, by resource. Stops the boot if one of them cannot work. */
export function fileFieldsOf(resources: readonly Resource[], enabled: boolean): FileFields {
  const found = new Map<Resource, Field[]>();
  for (const resource of resources) {
    for (const field of resource.fields) refuseInnerFiles(`${resource.className}.${field.property}`, field, new Set());
    const members = [...resource.fields, ...resource.relations].filter(({ options }) => options.file);
    for (const member of members) checkMember(resource, member, enabled);
    if (members.length > 0) found.set(resource, members as Field[]);
  }
  return found;
}

/** The files that a row names in one field. */
export function idsIn(row: Row | undefined, { property, required, default: fallback }: Field): string[] {
  const values = toArray((row?.[property] ?? undefined) as string | string[] | undefined);
  // A cleared form control sends empty text.
  return values.filter((value) => value !== fallback && (value !== '' || required));
}

export function maxBytesOf(resource: Resource, field: Field): number {
  return optionsOf(field).maxBytes ?? resource.limits.uploadBytes;
}

/** Why a field does not take a file. */
export function faultsOfFile({ size, type }: FileInfo, resource: Resource, field: Field): string[] {
  const { types } = optionsOf(field);
  const most = maxBytesOf(resource, field);
  // An SVG can hold scripts, which is not what `image/*` is meant to let in.
  const admits = (range: string): boolean =>
    range === type || (range.endsWith('/*') && type !== SVG && type.startsWith(range.slice(0, -1)));
  return [
    ...(size > most ? [`must be at most ${most} bytes, and this file has ${size}`] : []),
    ...(types && !types.some(admits) ? [`must be of type ${types.join(' or ')}, and this file is ${type}`] : []),
  ];
}

function optionsOf({ options: { file } }: Member): FileFieldOptions {
  return typeof file === 'object' ? file : {};
}

function checkMember(resource: Resource, member: Member, enabled: boolean): void {
  const refuse = (problem: string, fix: string): never => {
    throw new ConfigurationError(`${resource.className}.${member.property}`, problem, fix);
  };
  if (!enabled) refuse('it holds a file, but uploads are off', 'Add `files: true` to RefineModule.forRoot()');
  if (!resource.declared || !resource.id)
    refuse('a file is read by the rules of its record, which has none', 'Make the entity a resource with a key');
  if (
    member.kind !== 'field' ||
    member.source !== 'stored' ||
    member.primary ||
    !['text', 'uuid'].includes(member.type)
  )
    return refuse("a file field holds the file's id", 'Make it a text column that is not the key');
  if ((member.capacity.length ?? ID_LENGTH) < ID_LENGTH)
    refuse("the column is too short for a file's id", `Give it a length of at least ${ID_LENGTH}`);

  const { maxBytes, types } = optionsOf(member);
  const { uploadBytes } = resource.limits;
  if (maxBytes !== undefined && !(Number.isInteger(maxBytes) && maxBytes > 0 && maxBytes <= uploadBytes))
    refuse(
      `\`file.maxBytes\` must be a whole number of bytes from 1 to ${uploadBytes}`,
      'Correct it, or raise `limits.uploadBytes`',
    );
  if (types?.length === 0) refuse('`file.types` must list at least one media type', 'Leave it out to accept any');
  for (const type of types ?? []) {
    if (MEDIA_RANGE.test(type) && !SYNONYMS.has(type)) continue;
    const example = SYNONYMS.get(type);
    refuse(
      `no file is ever of the type "${type}" in \`file.types\``,
      example ? `Write '${example}'` : "Write a media type in lower case, such as 'application/pdf' or 'image/*'",
    );
  }
}

function refuseInnerFiles(parentPath: string, field: Field, seen: Set<Field>): void {
  if (seen.has(field)) return;
  seen.add(field);
  for (const inner of field.shape?.fields ?? []) {
    const path = `${parentPath}.${inner.property}`;
    if (inner.options.file)
      throw new ConfigurationError(path, 'a file field cannot be inside another field', 'Move it to the entity');
    refuseInnerFiles(path, inner, seen);
  }
}
