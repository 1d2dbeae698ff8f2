import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { shell } from './processes.mjs';

const README = readFileSync(new URL('../README.md', import.meta.url), 'utf8');
const DOCUMENTED_URL = 'http://127.0.0.1:3000';

/** The code blocks in one language, from the whole README or from under one heading. There must be some. */
function codeBlocks(language, heading) {
  const text = heading ? (README.split(/^## /m).find((section) => section.startsWith(`${heading}\n`)) ?? '') : README;
  const blocks = [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code);
  assert(blocks.length > 0, `README.md has no ${language} block${heading ? ` under "${heading}"` : ''}.`);
  return blocks;
}

/** The TypeScript blocks whose first line names a file, as `// src/app.module.ts`. */
export function exampleFiles() {
  const named = codeBlocks('ts').map((code) => [/^\/\/ (src\/\S+)\n/.exec(code)?.[1], code]);
  return Object.fromEntries(named.filter(([path]) => path));
}

export function installCommand(heading) {
  return codeBlocks('sh', heading)[0].trim();
}

/** Runs each `$ command` under a heading against `url`, and expects the JSON that follows it. */
export async function replayRequests(heading, url) {
  const exchanges = codeBlocks('console', heading).join('').split(/^\$ /m).slice(1);
  assert(exchanges.length > 0, `README.md has no requests under "${heading}".`);
  for (const exchange of exchanges) {
    const [command, ...expected] = exchange.split('\n');
    assert(command.includes(DOCUMENTED_URL), `Not a request to ${DOCUMENTED_URL}: ${command}`);
    const answer = await shell(command.replaceAll(DOCUMENTED_URL, url));
    assert.deepEqual(JSON.parse(answer), JSON.parse(expected.join('')), `${command}\nanswered ${answer}`);
  }
}
