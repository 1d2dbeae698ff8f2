import type { FieldMetadata } from 'nestjs-refine/client';
import { formatMegabytes } from '../values/format.js';

type FileLimits = NonNullable<FieldMetadata['file']>;

const NAMES = new Map([
  ['image/*', 'pictures'],
  ['audio/*', 'sound'],
  ['video/*', 'videos'],
  ['text/*', 'text'],
  ['text/plain', 'plain text'],
  ['audio/mpeg', 'MP3'],
  ['application/vnd.openxmlformats-officedocument.wordprocessingml.document', 'DOCX'],
  ['application/vnd.openxmlformats-officedocument.spreadsheetml.sheet', 'XLSX'],
  ['application/vnd.openxmlformats-officedocument.presentationml.presentation', 'PPTX'],
]);

const nameOf = (type: string): string =>
  NAMES.get(type) ?? /\/(?:x-)?(\w+)(?:\+xml)?$/.exec(type)?.[1]!.toUpperCase() ?? type;
const namesOf = (types: readonly string[]): string =>
  new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(types.map(nameOf));

/** Such as "PNG or JPEG, up to 2 MB". */
export function describeLimits({ types, maxBytes }: FileLimits): string {
  const text = `${types ? namesOf(types) : 'any type'}${maxBytes ? `, up to ${formatMegabytes(maxBytes)}` : ''}`;
  return text.charAt(0).toUpperCase() + text.slice(1);
}

const wrongType = (name: string, types: readonly string[]): string =>
  `${name} is of the wrong type. This field takes ${namesOf(types)}`;

/** A browser guesses a type from the name, and spells many in its own way. Only this much of its guess is safe. */
const isPicture = (type: string): boolean => type.startsWith('image/');

/** Why a chosen file is not worth uploading. */
export function faultOfChosen({ name, size, type }: File, { types, maxBytes }: FileLimits): string | undefined {
  if (size === 0) return `${name} is empty`;
  if (maxBytes && size > maxBytes) return `${name} is larger than ${formatMegabytes(maxBytes)}`;
  const isOtherKind = type !== '' && types?.every((range) => isPicture(range) !== isPicture(type));
  return isOtherKind ? wrongType(name, types!) : undefined;
}

/** Why a save would refuse an upload, by the type that the server found in its content. */
export function faultOfUploaded(
  { name, type }: { name: string; type: string },
  { types }: FileLimits,
): string | undefined {
  // The server lets an SVG in only by name, as it can hold scripts.
  const admits = (range: string): boolean =>
    range === type || (range.endsWith('/*') && type !== 'image/svg+xml' && type.startsWith(range.slice(0, -1)));
  return !types || types.some(admits) ? undefined : wrongType(name, types);
}
