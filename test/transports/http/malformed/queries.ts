import type { ParameterObject } from '@nestjs/swagger';
import { OPERATORS } from '../../../../libs/refine/src/contract/operators.js';
import { type Schema, textOf, type Values } from './values.js';

/** What OpenAPI gives as free text or leaves out. F is a field, R a relation, O an operator, V a value and N a number. */
// prettier-ignore
const SPELLINGS: Record<string, string[]> = {
  native: [
    'filter[F][O]=V', 'filter[F][O]=V', 'filter[F][O]=V,V', 'filter[F][O][]=V', 'filter[R.F][O]=V', 'filter[F.V][O]=V', 'filter[facts.a.b][O]=V', 'F=V&F=V',
    'filters=[{"field":"F","operator":"O","value":J}]', 'filters=[{"operator":"or","value":[J,{"field":"F","operator":"O","value":J}]}]',
    'filters=[{"field":"R","operator":"some","value":[{"field":"F","operator":"O","value":J}]}]', 'filters=J',
    'where=F == J', 'where=not (F > J or F in [J, J])', 'where=story ~ J', 'filter[story][match]=V', 'where=V', 'q=V', 'scope[large][min]=V',
    'sort=F,-R.F', 'sort=F.V', 'sort=F&cursor=', 'sort=F&cursor=V', 'cursor=C', 'page=V&pageSize=V', 'offset=V', 'include=R.R', 'include=parent&depth=V',
    'include[R][limit]=V', 'include[R][sort]=F', 'include[R][filter][F][O]=V', 'fields=F,R.F', 'seenAt=V&tz=V', 'seenAt=2026-03-01&tz=V',
    'filters[F]=V&operators[F]=O', 'F=V&F_operator=O', 'order[F]=V', '_order_by=F V', '_filter=F := J', 'where[F]=V', '_fuzzy=true&F=V', '_or=true&F=V&F=V',
    '_start_time=V&_column_name=F', '_cursor_value=V&_cursor_fields=F&_cursor_next=true', '_index=V', 'filter_by=F&filter_value=V', 'V=V', 'V[V][V]=V',
  ],
  'simple-rest': ['F=V', 'F_like=V', 'F_gte=V', 'F_ne=V', 'R.F=V', '_start=V&_end=V', '_sort=F,F&_order=V', 'id=V&id=V', 'q=V', 'V=V'],
  'nestjsx-crud': [
    's={"F":{"$O":J}}', 's={"$or":[{"F":J},J]}', 's={"$and":[{"R.F":{"$contL":J}}]}', 's=J', 'filter=F||$O||V', 'filter[0]=F||$between||V,V', 'or=F||$cont||V',
    'join=R||F', 'join=V', 'sort=F,V', 'sort[0]=F,DESC', 'limit=V&offset=V', 'limit=N&page=V', 'V=V',
  ],
};

/** For the routes that take a parameter of their own, by its name. */
const OWN: Record<string, string[]> = {
  groupBy: [
    'groupBy=F',
    'groupBy=F:month&tz=V',
    'groupBy=F:V',
    'groupBy=R.F&metrics=count,max:F',
    'metrics=sum:F,avg:F,min:F',
    'groupBy=F&sort=V',
  ],
  ids: ['ids=N,V'],
  mask: ['mask=F,F.V'],
  onConflict: ['onConflict=update&key=F', 'onConflict=ignore', 'onConflict=update'],
};

export interface Names {
  fields: string[];
  relations: string[];
}

export const escape = (text: string): string => encodeURIComponent(text.toWellFormed());

/** One or two parameters, at least one of them with a doubtful value. */
export function badQuery(values: Values, parameters: ParameterObject[], dialect: string, names: Names): string {
  const { dice } = values;
  const has = (wanted: string) => parameters.some(({ name }) => name === wanted);
  const own = Object.keys(OWN).flatMap((name) => (has(name) ? OWN[name]! : []));
  const value = () => (dice.chance(60) ? values.badText() : dice.pick(['1', 'a', 'true', '2026-03-01']));
  const fillers = {
    F: () => dice.pick(names.fields),
    R: () => dice.pick(names.relations),
    O: () => dice.pick(OPERATORS),
    V: value,
    J: () => JSON.stringify(dice.chance(50) ? value() : values.bad()),
    N: () => String(dice.between(1, 3)),
    C: () => Buffer.from(JSON.stringify([values.bad(), values.bad()])).toString('base64url'),
  };
  const fill = (text: string) =>
    escape(text.replace(/(?<![A-Za-z])[FROVJNC](?![A-Za-z])/g, (letter) => fillers[letter]()));
  const spelled = (templates: string[]) =>
    dice
      .pick(templates)
      .split('&')
      .map((pair) => pair.split(/=(.*)/, 2).map(fill).join('='))
      .join('&');
  const documented = () => {
    const { name, schema, style } = dice.pick(parameters);
    const valid = values.valid(schema as Schema);
    const given = dice.chance(70) ? values.spoiled(valid) : valid;
    if (style !== 'deepObject' || typeof given !== 'object') return `${name}=${escape(textOf(given))}`;
    return Object.entries(given ?? {})
      .map(([key, inner]) => `${name}[${escape(key)}]=${escape(textOf(inner))}`)
      .join('&');
  };
  const one = () => {
    if (own.length > 0 && dice.chance(60)) return spelled(own);
    if (parameters.length > 0 && dice.chance(parameters.length > 10 ? 25 : 85)) return documented();
    return dice.chance(4)
      ? dice.pick(['%', '%ff=%c0', 'a=%ed%a0%80', '&&=', '[=]', '?'])
      : spelled(SPELLINGS[dialect] ?? SPELLINGS.native!);
  };
  return dice.chance(75) ? one() : `${one()}&${one()}`;
}
