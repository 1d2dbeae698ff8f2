/** Text as TypeScript source, in single quotes unless it holds one. */
export function textLiteral(text: string): string {
  const json = JSON.stringify(text);
  return text.includes("'") ? json : `'${json.slice(1, -1).replaceAll('\\"', '"')}'`;
}
