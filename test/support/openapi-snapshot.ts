/** The same document, fit to commit and to compare: what repeats is a component, and each operation has a line. */
export function snapshotText(document): string {
  const names = { parameters: new Map(), requestBodies: new Map(), responses: new Map() };
  const refer = (kind: keyof typeof names, stem: string, value: object) => {
    const [known, text] = [names[kind], JSON.stringify(value)];
    if (!known.has(text)) {
      const base = stem.replaceAll(/\W/g, '_');
      known.set(text, `${base}.${[...known.values()].filter((name) => name.startsWith(`${base}.`)).length}`);
    }
    return { $ref: `#/components/${kind}/${known.get(text)}` };
  };
  const paths = mapValues(document.paths, (_path, operations) =>
    mapValues(operations, (_method, { parameters, requestBody, responses, ...operation }) => ({
      ...operation,
      parameters: parameters.map((parameter) => refer('parameters', parameter.name, parameter)),
      requestBody: requestBody && refer('requestBodies', operation.tags[0], requestBody),
      responses: mapValues(responses, (status, response) => refer('responses', status, response)),
    })),
  );
  const shared = mapValues(names, (_kind, known) =>
    Object.fromEntries([...known].map(([text, name]) => [name, JSON.parse(text)])),
  );
  return `${linesOf({ ...document, paths, components: { ...document.components, ...shared } }, 3)}\n`;
}

function mapValues(object: object, map: (key: string, value) => unknown) {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(key, value)]));
}

function linesOf(value: unknown, depth: number): string {
  if (depth === 0 || typeof value !== 'object' || Array.isArray(value)) return JSON.stringify(value);
  const entries = Object.entries(value!).map(([key, inner]) => `${JSON.stringify(key)}: ${linesOf(inner, depth - 1)}`);
  return `{\n${entries.join(',\n')}\n}`;
}
