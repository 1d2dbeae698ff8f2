/** One member of an object type. `key` is already spelled as TypeScript. */
export interface Property {
  key: string;
  type: string;
  optional?: boolean;
}

/** Longer types are broken into lines. */
const LINE_LENGTH = 100;

export function literal(value: string | number): string {
  if (typeof value === 'number') return String(value);
  return `'${JSON.stringify(value).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;
}

export function property(name: string, type: string, optional = false): Property {
  return { key: /^[A-Za-z_$][\w$]*$/.test(name) ? name : literal(name), type, optional };
}

/** Every text that starts so. */
export function startingWith(start: string): string {
  return `\`${JSON.stringify(start).slice(1, -1).replaceAll(/[`$]/g, '\\$&')}\${string}\``;
}

export function union(types: readonly (string | false | undefined)[]): string {
  const members = [...new Set(types.filter(Boolean))];
  return members.includes('unknown') ? 'unknown' : members.join(' | ') || 'never';
}

export function arrayOf(type: string): string {
  return /[|&]/.test(type) ? `(${type})[]` : `${type}[]`;
}

/** An object type, on one line if it is short. */
export function object(properties: readonly Property[]): string {
  const line = `{ ${properties.map(spelled).join('; ')} }`;
  return properties.length > 0 && line.length <= LINE_LENGTH && !line.includes('\n') ? line : block(properties);
}

/** An object type with a line for each member. */
export function block(properties: readonly Property[]): string {
  if (properties.length === 0) return '{}';
  return `{\n${properties.map((each) => `  ${spelled(each).replaceAll('\n', '\n  ')};\n`).join('')}}`;
}

function spelled({ key, type, optional }: Property): string {
  return `${key}${optional ? '?' : ''}: ${type}`;
}
