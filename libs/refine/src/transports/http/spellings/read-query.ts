import { badQuery, quoted, RefineException } from '../../../contract/errors.js';
import type { ApiStyleName } from '../../../contract/options.js';
import type { QueryInput } from '../../../contract/query-input.js';
import { suggest } from '../../../contract/suggest.js';
import type { Parameter } from '../parameters.js';
import { NATIVE } from './native-grammar.js';
import { NESTJSX_CRUD } from './nestjsx-crud.js';
import { add, Reading, type Grammar, type ReadingContext } from './reading.js';
import { SIMPLE_REST, suffixedFilter } from './simple-rest.js';
import { isListItem } from './values.js';

const GRAMMARS: Readonly<Record<ApiStyleName, Grammar>> = {
  native: NATIVE,
  'simple-rest': SIMPLE_REST,
  'nestjsx-crud': NESTJSX_CRUD,
};

/** Translates a query string, in any spelling of the context's API style. Every parameter is used or refused. */
export function readQuery(parameters: readonly Parameter[], context: ReadingContext): QueryInput {
  const grammar = GRAMMARS[context.dialect];
  const reading = new Reading(context);
  for (const parameter of parameters) {
    const { name } = parameter;
    const isField = !grammar.reserved.has(name) && reading.startsWithMember(name);
    if (!isField && context.dialect !== 'nestjsx-crud' && looksLikeNestjsx(parameter)) {
      throw foreign(parameter, ['nestjsx-crud'], context);
    }
    add(isField ? reading.plain : reading.unread, name, parameter);
  }
  for (const [name, group] of reading.unread) {
    const read = grammar.reserved.get(name) ?? grammar.yielding.get(name);
    if (!read) continue;
    reading.unread.delete(name);
    try {
      read(group, reading);
    } catch (error) {
      throw context.names.has(name) && error instanceof RefineException ? shadowing(name, error) : error;
    }
  }
  grammar.finish(reading);
  for (const [parameter] of reading.unread.values()) throw unknown(parameter!, reading);
  return reading.query;
}

/** Two names are also native ones, and only their values tell. */
function looksLikeNestjsx(parameter: Parameter): boolean {
  const { name, value } = parameter;
  if (name === 'filter') return isListItem(parameter) && value !== null && value.includes('||');
  return name === 'sort' && isListItem(parameter) && value !== null && /,(?:ASC|DESC)$/.test(value);
}

/** A field such as `total` or `order` has the name of a parameter, and the caller may have meant the field. */
function shadowing(name: string, { code, message }: RefineException): RefineException {
  return new RefineException(code, `${message.replace(/(?<![.?])$/, '.')} For the field, write filter[${name}]`);
}

function unknown(parameter: Parameter, reading: Reading): RefineException {
  const { name, source } = parameter;
  const { context } = reading;
  const owners = (Object.keys(GRAMMARS) as ApiStyleName[]).filter((dialect) => {
    const { reserved, yielding } = GRAMMARS[dialect];
    return reserved.has(name) || yielding.has(name) || (dialect === 'simple-rest' && suffixedFilter(name, reading));
  });
  if (owners.length > 0) return foreign(parameter, owners, context);
  const { reserved, yielding } = GRAMMARS[context.dialect];
  const known = [...context.names, ...reserved.keys(), ...(context.dialect === 'native' ? [] : yielding.keys())];
  return badQuery(quoted(source), `unknown parameter or field.${suggest(name.split('.')[0]!, known)}`);
}

function foreign({ source }: Parameter, owners: readonly ApiStyleName[], context: ReadingContext): RefineException {
  const mount = context.mounts.find(({ dialect = 'native' }) => owners.includes(dialect));
  const fix = mount
    ? `The ${mount.dialect ?? 'native'} dialect is served under /${mount.prefix.replace(/^\/+/, '')}`
    : `Set the option dialect: '${owners[0]}', or add it to mounts`;
  return badQuery(
    source,
    `belongs to the ${owners.join(' or ')} dialect, and this URL speaks ${context.dialect}. ${fix}`,
  );
}
