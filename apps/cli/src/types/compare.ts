const TOKEN = /\/\/.*|\/\*[^]*?\*\/|'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[\p{ID_Continue}$]+|\S/gu;
/** What a formatter adds or takes away. A union's leading `|` is one of those. */
const LAYOUT = /^(?:[;,|()]|\/[/*][^]*)$/;

interface Token {
  text: string;
  index: number;
}

/** Says where a file's types first differ from the wanted ones. Formatting, quotes and line endings do not count. */
export function firstDifference(present: string, wanted: string): string | undefined {
  const [has, needs] = [tokensOf(present), tokensOf(wanted)];
  const differing = needs.find(({ text }, place) => text !== has[place]?.text);
  if (!differing) return has.length > needs.length ? 'it has more than the API does' : undefined;
  const declaration = [...wanted.slice(0, differing.index).matchAll(/^(?:export )?(?:interface|type) (\S+?)[ <]/gm)].at(
    -1,
  );
  return declaration ? `${declaration[1]} has changed` : 'it describes something else';
}

function tokensOf(source: string): Token[] {
  return [...source.matchAll(TOKEN)]
    .filter(([text]) => !LAYOUT.test(text))
    .map(({ 0: text, index }) => ({
      text: /^['"]/.test(text) ? text.slice(1, -1).replaceAll(/\\(['"])/g, '$1') : text,
      index,
    }));
}
