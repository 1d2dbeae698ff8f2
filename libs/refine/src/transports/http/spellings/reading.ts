import { badQuery } from '../../../contract/errors.js';
import type { ApiStyleName, Mount } from '../../../contract/options.js';
import { emptyQuery, type QueryInput, type SortInput } from '../../../contract/query-input.js';
import type { Member, Resource } from '../../../contract/resource.js';
import { COUNT_KEY, isCountable, RELATED_COUNT } from '../../../resource/counts.js';
import type { Parameter } from '../parameters.js';
import { single, wholeNumber } from './values.js';

export interface ReadingContext {
  readonly resource: Resource;
  readonly dialect: ApiStyleName;
  readonly mounts: readonly Mount[];
  /** The names of the fields and relations that this caller may see. */
  readonly names: ReadonlySet<string>;
}

/** Translates all the parameters of one name. It may `take` those that belong with them. */
export type Reader = (parameters: readonly Parameter[], reading: Reading) => void;

export type Readers = Readonly<Record<string, Reader>>;

/** How one API style reads a query string. */
export interface Grammar {
  /** The names that win over a field of the same name. */
  readonly reserved: ReadonlyMap<string, Reader>;
  /** The names that a field wins over. */
  readonly yielding: ReadonlyMap<string, Reader>;
  /** Takes what it knows among the names that no reader has, and turns `plain` into filters. */
  finish(reading: Reading): void;
}

type Setting = Exclude<keyof QueryInput, 'filters' | 'scopes' | 'preloads' | 'includes'>;

/** One query string on its way to a `QueryInput`. */
export class Reading {
  readonly query = emptyQuery();
  /** The parameters that nothing has read yet, by name. Any that remain are refused. */
  readonly unread = new Map<string, Parameter[]>();
  /** The `field=value` parameters, by field. */
  readonly plain = new Map<string, Parameter[]>();
  /** The parameter that gave each setting. */
  readonly sources: { [S in Setting]?: string } = {};

  constructor(readonly context: ReadingContext) {}

  take(name: string): Parameter[] | undefined {
    const parameters = this.unread.get(name);
    if (parameters) this.unread.delete(name);
    return parameters;
  }

  takeOne(name: string): Parameter | undefined {
    const parameters = this.take(name);
    return parameters && single(parameters);
  }

  /** Refuses a setting that two parameters give. */
  set<S extends Setting>(setting: S, value: QueryInput[S], source: string): void {
    const earlier = this.sources[setting];
    if (earlier !== undefined) throw badQuery(source, `says the same as ${earlier}. Send only one of them`);
    this.sources[setting] = source;
    this.query[setting] = value;
  }

  sortBy(sort: SortInput[]): void {
    if (sort.length > 0) this.set('sort', sort, sort[0]!.source);
  }

  /** Whether the caller asked for a part of the rows. */
  get paged(): boolean {
    const { page, offset, limit, cursor } = this.query;
    return (page ?? offset ?? limit ?? cursor) !== undefined;
  }

  /** Whether a path starts with a name that the caller may see. */
  startsWithMember(path: string): boolean {
    const dot = path.indexOf('.');
    return this.context.names.has(dot < 0 ? path : path.slice(0, dot));
  }

  /** The member at the end of a path through relations and described objects. */
  memberAt(path: string): Member | undefined {
    if (!this.startsWithMember(path)) return undefined;
    const [first, ...rest] = path.split('.');
    let member = this.context.resource.byName.get(first!);
    for (const name of rest) {
      if (member?.kind === 'relation')
        member = name === COUNT_KEY && isCountable(member) ? RELATED_COUNT : member.target.byName.get(name);
      else member = member?.shape?.fields.find((field) => field.name === name);
    }
    return member;
  }
}

/** A value inside free-form JSON has no member, and may be text. */
export function holdsText(member: Member | undefined): boolean {
  return !member || (member.kind === 'field' && (member.type === 'text' || member.type === 'json'));
}

export function add(groups: Map<string, Parameter[]>, name: string, parameter: Parameter): void {
  const group = groups.get(name);
  if (group) group.push(parameter);
  else groups.set(name, [parameter]);
}

export function tableOf(...readers: Readers[]): ReadonlyMap<string, Reader> {
  return new Map(readers.flatMap((some) => Object.entries(some)));
}

/** The reader of a parameter that gives one setting. */
export function setting<S extends Setting>(name: S, read: (parameter: Parameter) => QueryInput[S]): Reader {
  return (parameters, reading) => {
    const parameter = single(parameters);
    reading.set(name, read(parameter), parameter.source);
  };
}

export const readPage = setting('page', (parameter) => wholeNumber(parameter, 1));
export const readOffset = setting('offset', (parameter) => wholeNumber(parameter, 0));
export const readLimit = setting('limit', (parameter) => wholeNumber(parameter, 0));

/** Readers for names that mean something only together: `read` runs once, and takes them itself. */
export function together(names: readonly string[], read: (reading: Reading) => void): Readers {
  const reader: Reader = (parameters, reading) => {
    reading.unread.set(parameters[0]!.name, [...parameters]);
    read(reading);
  };
  return Object.fromEntries(names.map((name) => [name, reader]));
}

/** The parameter that `other` cannot do without. */
export function needed<T>(found: T | undefined, name: string, other: Parameter | undefined): T {
  if (found === undefined) throw badQuery(other?.source ?? name, `needs ${name} beside it`);
  return found;
}
