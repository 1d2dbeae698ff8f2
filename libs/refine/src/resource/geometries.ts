import { raw } from '@mikro-orm/core';

/** The types of PostgreSQL that have no order, or whose `=` compares only areas. `record` is any composite type. */
export const UNORDERED_TYPE =
  /^(point|line|lseg|box|path|polygon|circle|xml|json|jsonpath|record|[xc]id|aclitem|refcursor|reg(class|type|proc|role|namespace|config)|(pg|txid)_snapshot|(\w+\.)?geo(metry|graphy)(\(.*\))?)(\[\])?$/;

export const SPATIAL_TYPE = /^(multi)?(geom(etry)?(collection)?|point|linestring|polygon)\b/;

interface Circle {
  x: number;
  y: number;
  radius?: number;
}

/** The object that MySQL's driver makes of a geometry tells neither its kind nor its SRID, so its text is kept beside it. */
export const geometryTexts = new WeakMap<object, string>();

/** The database's own text for what the driver has parsed: a point, a circle, a geometry or an `oid`. */
export function textOfParsed(value: unknown): unknown {
  if (typeof value === 'number') return String(value);
  if (typeof value !== 'object' || value === null) return value;
  const { x, y, radius } = value as Partial<Circle>;
  if (geometryTexts.has(value) || x === undefined || y === undefined) return geometryTexts.get(value) ?? value;
  const point = `(${floatText(x)},${floatText(y)})`;
  return radius === undefined ? point : `<${point},${floatText(radius)}>`;
}

/** A double as PostgreSQL writes it. */
function floatText(value: number): string {
  if (value === 0) return Object.is(value, -0) ? '-0' : '0';
  const size = Math.abs(value);
  return size >= 1e-4 && size < 1e15 ? String(value) : value.toExponential().replace(/(e[+-])(\d)$/, '$10$2');
}

/** MySQL's SQL for a geometry that is given as `POINT(1 2)` or `SRID=4326;POINT(1 2)`. */
export function geometryOf(text: string): unknown {
  const [, srid = '0', wellKnown] = /^(?:SRID=(\d{1,9});)?(.*)$/is.exec(text)!;
  // MariaDB makes a null of malformed text. It refuses the text that stands in for that.
  return raw(`coalesce(st_geomfromtext(?, ${srid}), '-')`, [wellKnown]);
}
