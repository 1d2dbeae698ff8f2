import type { Choice, FieldForm, FieldMetadata, JsonPropertyMetadata, MemberMetadata } from '#wire';
import type { Field, Member, Resource, Shape } from '../../contract/resource.js';
import type { Entry } from '../../core/operations/visibility/entries.js';
import { jsonOf, wireValue } from '../../core/records/present-value.js';
import { fileOf, isEditedAsJson, widgetOf } from '../../resource/front-end/widgets.js';
import { labelOf } from '../../resource/naming.js';

/** `dependentOn` names a property, and is told in the API's name, to those who have that field. */
function formOf(member: Member, siblings: readonly { name: string; property: string }[], holder?: Resource): FieldForm {
  const { dependencies = {} } = holder?.options.form || {};
  const byHolder = Object.keys(dependencies).find((property) => dependencies[property]?.includes(member.property));
  const { dependentOn = byHolder, optionsBy, ...form } = member.options.form ?? {};
  const source = siblings.find(({ property }) => property === dependentOn);
  return { ...form, widget: widgetOf(member), ...(source && { dependentOn: source.name, optionsBy }) };
}

export function describeMember(entry: Entry, siblings: readonly Entry[], holder?: Resource): MemberMetadata {
  const { name, member, input, queryable, list, read, create, update } = entry;
  const named = siblings.map((sibling) => ({ name: sibling.name, property: sibling.member.property }));
  return {
    name,
    label: input?.options.label ?? member.label,
    required: (create || update) && (input ?? member).required,
    nullable: member.nullable,
    readOnly: !create && !update,
    writeOnly: !list && !read,
    immutable: create && (member.immutable || (input !== undefined && !update)),
    filterable: queryable && member.operators.length > 0,
    operators: queryable ? [...member.operators] : [],
    sortable: queryable && member.sortable,
    searchable: queryable && member.searchable,
    form: formOf(input?.options.form ? input : member, named, holder),
  };
}

/** `holder` is the resource that has the field. An action's input has none. */
export function describeField(entry: Entry, siblings: readonly Entry[], holder?: Resource): FieldMetadata {
  const member = entry.member as Field;
  const { input } = entry;
  const common = describeMember(entry, siblings, holder);
  const { type, array, unique, lazy, options } = member;
  const shape = input?.shape ?? member.shape;
  const properties = propertiesOf(shape, '', []);
  const file = fileOf(member);
  return {
    ...common,
    type,
    array,
    unique,
    lazy,
    // The default of a secret is a secret.
    default:
      common.writeOnly && member.writeOnly ? undefined : defaultOf(input?.default === undefined ? member : input),
    options: choicesOf(input?.values ? input : member),
    validation: { ...member.validation, ...input?.validation, required: common.required },
    file: file && { ...file, maxBytes: file.maxBytes ?? holder?.limits.uploadBytes },
    json:
      isEditedAsJson(type) && !file
        ? {
            editorType: options.json?.editorType ?? (properties.length > 0 && !array ? 'form' : 'json'),
            defaultExpanded: options.json?.defaultExpanded ?? true,
            properties,
          }
        : undefined,
  };
}

function defaultOf(field: Field): unknown {
  return field.default === undefined
    ? undefined
    : wireValue({ ...field, serialize: undefined }, jsonOf(field.default), () => ({}));
}

function choicesOf({ values }: Field): Choice[] | undefined {
  return values?.map((value) => ({
    value,
    label: /^[a-z][a-zA-Z_-]*$/.test(String(value)) ? labelOf(String(value)) : String(value),
  }));
}

/** A class that holds itself is described once. */
function propertiesOf(shape: Shape | undefined, prefix: string, outer: readonly Shape[]): JsonPropertyMetadata[] {
  if (!shape || outer.includes(shape)) return [];
  const fields = shape.fields.filter(({ hidden }) => !hidden);
  return fields.map((field) => ({
    name: field.name,
    path: prefix + field.name,
    label: field.label,
    type: field.type,
    array: field.array,
    readOnly: field.readOnly,
    default: field.writeOnly ? undefined : defaultOf(field),
    options: choicesOf(field),
    validation: { ...field.validation, required: field.required },
    form: formOf(field, fields),
    properties: field.shape && propertiesOf(field.shape, `${prefix}${field.name}.`, [...outer, shape]),
  }));
}
