// Reads the commands and files out of a page of the manual, so that the page itself is what gets tested.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { shell } from './processes.mjs';

const DOCUMENTED_URL = 'http://127.0.0.1:3000';

/** The code blocks in one language, from a whole page or from under one heading. There must be some. */
export function codeBlocks(page, language, heading) {
  const whole = readFileSync(new URL(`../${page}`, import.meta.url), 'utf8');
  const text = heading ? (whole.split(/^## /m).find((section) => section.startsWith(`${heading}\n`)) ?? '') : whole;
  const blocks = [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map(([, code]) => code);
  assert(blocks.length > 0, `${page} has no ${language} block${heading ? ` under "${heading}"` : ''}.`);
  return blocks;
}

/** The TypeScript blocks whose first line names a file, as `// src/app.module.ts`. */
export function exampleFiles(page) {
  const named = codeBlocks(page, 'ts').map((code) => [/^\/\/ (src\/\S+)\n/.exec(code)?.[1], code]);
  return Object.fromEntries(named.filter(([path]) => path));
}

/** Runs each `$ command` of a page against `url`, and expects the JSON below it, or no output. `NAME=value` holds for the rest. */
export async function replayRequests(page, url) {
  const session = codeBlocks(page, 'console').join('');
  assert(session.includes(DOCUMENTED_URL), `${page} has no request to ${DOCUMENTED_URL}.`);
  let variables = '';
  for (const exchange of session.replaceAll(DOCUMENTED_URL, url).split(/^\$ /m).slice(1)) {
    const [command, ...expected] = exchange.split('\n');
    const name = /^(\w+)=/.exec(command)?.[1];
    if (name) {
      const value = await shell(`${variables}${command}\nprintf %s "$${name}"`);
      variables += `${name}='${value}'\n`;
    } else {
      const answer = await shell(variables + command);
      assert.deepEqual(parsed(answer), parsed(expected.join('')), `${command}\nanswered ${answer}`);
    }
  }
}

function parsed(output) {
  return output === '' ? undefined : JSON.parse(output);
}
