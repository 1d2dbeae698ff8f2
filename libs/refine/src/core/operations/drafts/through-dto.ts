import type { Dto, Field } from '../../../contract/resource.js';
import { isObject, type Row } from '../../../contract/values.js';
import { COUNT_KEY } from '../../../resource/counts.js';
import { Faults } from '../../records/faults.js';
import { readObject } from '../../records/read-value.js';
import { instanceOf } from '../../records/validate.js';
import { located } from '../hooks.js';
import { type DraftContext, isCreating, type Submission } from './draft.js';
import { readingOf } from './read-body.js';

/** Validates a body against an input DTO, and maps it to the entity's properties. Nothing, if it has faults. */
export async function throughDto(
  context: DraftContext,
  { shape, map }: Dto,
  { body, path, masked }: Submission,
): Promise<Row | undefined> {
  const { call, resource, faults, replacing } = context;
  if (!isObject(body)) return faults.add(path, 'must be an object');
  const partial = !isCreating(context) && !replacing;
  const isOptional = ({ name }: Field): boolean => partial || (masked?.has(name) ?? false);
  const fields = shape.fields.map((field) =>
    isOptional(field) ? { ...field, required: false, default: undefined } : field,
  );
  const shown =
    resource.dto.read?.shape.fields ??
    [...resource.byName.values()].filter((member) => member.readOnly && call.access.sees(member));
  const version =
    resource.version && !fields.some(({ name }) => name === resource.version!.name) ? resource.version : undefined;
  // What a read showed may be sent back.
  const passed = (key: string): boolean =>
    fields.some(({ name }) => name === key) ||
    !['id', '_can', COUNT_KEY, version?.name, ...shown.map(({ name }) => name)].includes(key);
  const given = Object.fromEntries(Object.entries(body).filter(([key]) => passed(key)));
  const own = new Faults();
  const checked = fields.map((field) =>
    isOptional(field) && !(field.name in given) ? { ...field, checks: [] } : field,
  );
  const values = readObject({ ...shape, fields: checked }, given, undefined, path, {
    ...readingOf(context),
    faults: own,
    byProperty: false,
    merging: false,
  });
  await own.settle();
  if (own.any) return faults.adopt(own);
  const dto = instanceOf(shape.type, fields, values!);
  try {
    const mapped = { ...((map ? await map(dto as never, call.access.context) : dto) as Row) };
    return version && version.name in body ? { ...mapped, [version.property]: body[version.name] } : mapped;
  } catch (error) {
    throw located(call, resource, path, error);
  }
}
