import { isDeepStrictEqual } from 'node:util';
import { COUNT_KEY } from '../../../resource/counts.js';
import { linkFieldsOf } from '../../../resource/polymorphic.js';
import { writeRuleOf } from '../../access/field-access.js';
import { isLostInUrl } from '../../../resource/ids.js';
import { cloneValue } from '../../../contract/json-number.js';
import type { Field, Member } from '../../../contract/resource.js';
import { isObject, type Row } from '../../../contract/values.js';
import { fieldRefusal, pathTo } from '../../records/faults.js';
import { wireValue } from '../../records/present-value.js';
import { recordOf } from '../../records/record.js';
import { type Reading, readValue } from '../../records/read-value.js';
import { validate } from '../../records/validate.js';
import { REQUIRED } from '../../../resource/checks.js';
import { convert } from '../../../resource/convert.js';
import { classOf } from '../../../resource/declarations.js';
import { type Draft, type DraftContext, isCreating, type Submission, type Mention } from './draft.js';
import { withVariantValues } from './polymorphic-links.js';
import type { Writable } from './writable.js';
import { nameFor } from '../../../query/resolver.js';

export function readingOf(context: DraftContext): Reading {
  const { faults, byProperty, privileged, replacing, call } = context;
  const creating = isCreating(context);
  const ignoreUnknown = call.pipeline.options.unknownFields === 'ignore';
  return {
    faults,
    byProperty,
    privileged,
    ignoreUnknown,
    merging: !creating && !replacing && !context.amending,
    group: creating ? 'create' : 'update',
  };
}

/** The name of a member in errors. */
export function errorName({ call }: Pick<DraftContext, 'call'>, member: Member): string {
  return nameFor(call.access, member);
}

/** Notes that a member changes, which its own rule must allow. */
export function noteChange(context: DraftContext, draft: Draft, member: Member, path: string): void {
  if (draft.previous && member.immutable && (member.primary || !context.privileged))
    context.faults.add(path, 'cannot be changed');
  const rule = context.privileged ? undefined : writeRuleOf(member);
  if (rule) (draft.fieldRules ??= []).push([member, rule]);
}

/** Reads the fields of bodies into drafts, and sets their relations aside. */
export class BodyReader {
  readonly mentions: Mention[] = [];
  readonly #reading: Reading;
  readonly #members: ReadonlyMap<string, Member>;

  /** `mapped` says that the bodies come out of a DTO. */
  constructor(
    private readonly context: DraftContext,
    private readonly writable: Writable,
    private readonly mapped: boolean,
  ) {
    this.#reading = readingOf(context);
    this.#members = context.byProperty ? context.resource.byProperty : context.resource.byName;
  }

  read({ body: given, path, previous, linked, preset, writePart, masked }: Submission): Draft {
    const { resource, faults } = this.context;
    const draft: Draft = { path, previous, values: { ...preset }, writePart };
    if (!isObject(given)) return (faults.add(path, 'must be an object'), draft);
    const body = this.#withVariants(given, draft);
    for (const key of Object.keys(body)) {
      if (faults.isFull) break;
      const member = this.#members.get(key);
      if (body[key] === undefined || key === '_can' || (key === COUNT_KEY && !member)) continue;
      if (!member || !this.writable.exists(member, this.mapped)) this.#refuseUnknown(key, path);
      else if (member === resource.version) this.#checkVersion(member, body[key], draft);
      else if (this.writable.isReadOnly(member, this.mapped)) continue;
      else this.#readMember(member, body[key], draft, body, linked);
    }
    if (this.context.replacing) this.#resetOmitted(draft, body, masked);
    for (const [relation, value] of linked ?? []) {
      this.mentions.push({
        draft,
        relation,
        value,
        path: pathTo(path, errorName(this.context, relation)),
        // To find a guarded link unchanged would confirm a guess.
        known: !previous || !relation.read || this.writable.knows(relation, previous),
        linked: true,
      });
    }
    if (!this.context.amending) this.#validate(draft);
    return draft;
  }

  #withVariants(given: Row, { path, previous }: Draft): Row {
    let body = given;
    for (const field of linkFieldsOf(this.context.resource)) {
      const isGiven = body[this.context.byProperty ? field.property : field.name] !== undefined;
      if (!isGiven || !this.writable.exists(field, this.mapped)) continue;
      const known = previous && this.writable.knows(field, previous) ? previous : undefined;
      body = withVariantValues(this.context, field, body, path, known);
    }
    return body;
  }

  #readMember(member: Member, value: unknown, draft: Draft, body: Row, linked?: Submission['linked']): void {
    const { previous } = draft;
    const path = pathTo(draft.path, errorName(this.context, member));
    const known = previous !== undefined && this.writable.knows(member, previous);
    if (member.kind === 'relation') {
      const fixed = linked?.get(member);
      if (fixed === undefined) this.mentions.push({ draft, relation: member, value, path, known });
      else if (typeof fixed !== 'symbol' && String(isObject(value) ? value.id : value) !== String(fixed as string))
        this.context.faults.add(path, 'is set by the parent');
      return;
    }
    // What was shown can be sent back, even if it could not be written, or a serializer made it of something else.
    if (known && (member.serialize || !member.transform) && isDeepStrictEqual(value, this.#shown(member, previous)))
      return;
    const read = readValue(member, value, previous?.[member.property], path, this.#reading, body);
    if (read === undefined || (known && isDeepStrictEqual(read, previous[member.property]))) return;
    if (!previous && member.property === this.context.resource.id!.property && isLostInUrl(read))
      return this.context.faults.add(path, 'must not be empty, "." or "..", which a URL cannot hold');
    // A new form sends back the defaults, also of the fields that it may only show.
    if (!previous && !member.writeOnly && this.writable.isRefused(member) && isDeepStrictEqual(read, member.default))
      return;
    draft.values[member.property] = read;
    noteChange(this.context, draft, member, path);
  }

  #shown(field: Field, row: Row): unknown {
    return wireValue(field, row[field.property], () => recordOf(this.context.resource, row));
  }

  #refuseUnknown(key: string, path: string): void {
    if (this.#reading.ignoreUnknown) return;
    const { resource, faults } = this.context;
    // What an output DTO added may be sent back.
    if ([resource.dto.read, resource.dto.list].some((dto) => dto?.shape.fields.some(({ name }) => name === key)))
      return;
    faults.addUnknown(pathTo(path, key), key, () =>
      [...this.#members]
        .filter(([, member]) => this.writable.exists(member, false) && !this.writable.isReadOnly(member, false))
        .map(([name]) => name),
    );
  }

  #checkVersion(field: Field, given: unknown, { previous, path }: Draft): void {
    if (!previous || given === null || convert(field, given) === previous[field.property]) return;
    throw fieldRefusal('stale_version', {
      [pathTo(path, errorName(this.context, field))]: ['is out of date: somebody else has changed this record'],
    });
  }

  /** Replacing resets only what the caller could have read, and so could have sent. */
  #resetOmitted(draft: Draft, body: Row, masked: Iterable<string> = []): void {
    const { resource, faults } = this.context;
    const named = new Set([...Object.keys(body), ...masked].map((key) => this.#members.get(key)));
    for (const member of resource.byName.values()) {
      const unseen =
        !this.writable.exists(member, false) ||
        !this.writable.knows(member, draft.previous!) ||
        (member.kind === 'field' ? member.lazy || member.variants : !member.foreignKey);
      const owned = resource.owners.some(({ via, field }) => via.length === 0 && field.property === member.property);
      if (
        named.has(member) ||
        unseen ||
        owned ||
        member.immutable ||
        this.mapped ||
        this.writable.isReadOnly(member, false) ||
        this.writable.isRefused(member)
      )
        continue;
      if (resource.dto.read && !resource.dto.read.shape.fields.some(({ name }) => name === member.name)) continue;
      const fallback = member.kind === 'field' ? member.default : undefined;
      if (member.required) faults.add(pathTo(draft.path, errorName(this.context, member)), REQUIRED);
      else if (member.kind === 'relation' && member.nullable) this.#readMember(member, null, draft, body);
      else if (
        (fallback !== undefined || member.nullable) &&
        !isDeepStrictEqual(fallback ?? null, draft.previous![member.property])
      ) {
        draft.values[member.property] = cloneValue(fallback ?? null);
        noteChange(this.context, draft, member, draft.path);
      }
    }
  }

  #validate({ values, previous, path }: Draft): void {
    const { resource, call } = this.context;
    validate(classOf(resource.entity), resource.fields, values, previous, path, {
      ...this.#reading,
      byProperty: call.access.representation === 'entity',
    });
  }
}
