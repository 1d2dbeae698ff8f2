/** The same document, fit to commit and to compare: each operation and each component has a line. */
export function snapshotText(document: object): string {
  return `${linesOf(document, 3)}\n`;
}

function linesOf(value: unknown, depth: number): string {
  if (depth === 0 || typeof value !== 'object' || Array.isArray(value)) return JSON.stringify(value);
  const entries = Object.entries(value!).map(([key, inner]) => `${JSON.stringify(key)}: ${linesOf(inner, depth - 1)}`);
  return `{\n${entries.join(',\n')}\n}`;
}
