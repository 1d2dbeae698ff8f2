// Follows the manual as a new user would: `npm start`, and Getting started in apps outside the checkout, with the package
// installed from a tarball (of the working tree) and from a git URL (of the last commit).
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import manifest from '../package.json' with { type: 'json' };
import { executeOn, providePostgres } from '../test/support/postgres-server.mjs';
import { shell, withServer } from './processes.mjs';
import { codeBlocks, exampleFiles, replayRequests } from './readme.mjs';

const CHECKOUT = dirname(dirname(fileURLToPath(import.meta.url)));
const TARBALL = `./${manifest.name}-${manifest.version}.tgz`;
const GUIDE = 'docs/getting-started.md';

// What `nest new` gives an app.
const NEST_PACKAGES = [
  '@nestjs/common',
  '@nestjs/core',
  '@nestjs/platform-express',
  '@types/node',
  'reflect-metadata',
  'rxjs',
  'typescript',
];
const COMPILER_OPTIONS = {
  module: 'nodenext',
  target: 'ES2023',
  strict: true,
  isolatedModules: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  skipLibCheck: true,
  types: ['node'],
  rootDir: 'src',
  outDir: 'dist',
};
const MAIN = `
import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';

void NestFactory.create(AppModule).then(async (app) => {
  await app.listen(0, '127.0.0.1');
  console.log(await app.getUrl());
});
`;

Object.assign(process.env, {
  SCARF_ANALYTICS: 'false',
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
});
const workspace = mkdtempSync(join(tmpdir(), 'refine-package-'));
process.on('exit', () => rmSync(workspace, { recursive: true, force: true }));
const postgres = await providePostgres();

const results = await Promise.allSettled([checkTarball().then(checkDemo), checkGitUrl()]);
postgres.stop();
for (const { reason } of results.filter(({ status }) => status === 'rejected')) {
  console.error(reason);
  process.exitCode = 1;
}

async function checkTarball() {
  await shell(`npm pack --pack-destination '${workspace}'`, CHECKOUT);
  await checkInstall('tarball', join(workspace, TARBALL));
  await checkStarter();
}

/** The first steps of docs/cli.md, in an empty folder. */
async function checkStarter() {
  const cwd = join(workspace, 'starter');
  const [install, serve] = codeBlocks('docs/cli.md', 'sh', 'Start').map((command) => command.trim());
  writeFiles(cwd, { 'package.json': {}, 'entities.mjs': codeBlocks('docs/cli.md', 'js', 'Start')[0] });
  await shell(install.replace(TARBALL, `'${join(workspace, TARBALL)}'`), cwd);

  await withServer(`${serve} --port 0`, { cwd }, async (url) => {
    assert.deepEqual((await (await fetch(`${url}/api/posts`)).json()).data, []);
    assert.match(await (await fetch(`${url}/admin`)).text(), /<script/);
    await checkSwagger(url);
  });
  console.log('ok  the starter, from the tarball');
}

async function checkGitUrl() {
  const commit = (await shell('git rev-parse HEAD', CHECKOUT)).trim();
  await checkInstall('git', `git+${pathToFileURL(CHECKOUT).href}#${commit}`);
}

async function checkDemo() {
  const env = { PORT: '0', DATA_DIR: join(workspace, 'data'), DATABASE_URL: '' };
  await withServer('npm start', { cwd: CHECKOUT, env }, async (url) => {
    await replayRequests('README.md', url);
    await replayRequests('docs/files.md', url);
    await checkSwagger(url);
  });
  console.log('ok  npm start');
}

/** One install serves both module types: each is a folder with a package.json of its own. */
async function checkInstall(name, source) {
  const folder = join(workspace, name);
  const dependencies = Object.fromEntries(NEST_PACKAGES.map((each) => [each, manifest.devDependencies[each]]));
  writeFiles(folder, { 'package.json': { private: true, dependencies } });

  const command = codeBlocks(GUIDE, 'sh', '1. Install').find((block) => block.includes(TARBALL));
  assert(command, `${GUIDE} has no command that installs ${TARBALL}.`);
  await shell(command.replace(TARBALL, `'${source}'`), folder);

  const installed = readdirSync(join(folder, 'node_modules', manifest.name), { recursive: true });
  assert.deepEqual(
    installed.filter((path) => /^(apps|libs|test|dist\/apps\/demo)\b|^dist\/.*\.spec\./.test(path)),
    [],
  );

  for (const type of ['module', 'commonjs']) {
    await checkExample(join(folder, type), type);
    console.log(`ok  the example, from ${name}, as "type": "${type}"`);
  }
}

async function checkExample(cwd, type) {
  writeFiles(cwd, {
    ...exampleFiles(GUIDE),
    'src/main.ts': MAIN,
    'package.json': { type, scripts: { build: 'tsc' } },
    'tsconfig.json': { compilerOptions: COMPILER_OPTIONS },
  });

  const database = `refine_example_${randomBytes(8).toString('hex')}`;
  const env = {
    DATABASE_URL: Object.assign(new URL(postgres.url), { pathname: database }).href,
    JWT_SECRET: randomBytes(32).toString('hex'),
  };
  const [setUp] = codeBlocks(GUIDE, 'sh', '5. Create the tables');
  try {
    await shell(`set -e\n${setUp.replace(/(?<=DATABASE_URL=).*/, `'${env.DATABASE_URL}'`)}`, cwd);
    await withServer('node dist/main.js', { cwd, env }, async (url) => {
      await replayRequests(GUIDE, url);
      await checkSwagger(url);
    });
  } finally {
    await executeOn(postgres.url, `drop database if exists ${database} with (force)`);
  }
}

/** The document, the page, and the files that the page loads. */
async function checkSwagger(url) {
  const { paths } = await (await fetch(`${url}/swagger.json`)).json();
  assert(paths['/api/posts'].get, 'The OpenAPI document lacks GET /api/posts.');

  const page = await fetch(`${url}/swagger`);
  const assets = [...(await page.text()).matchAll(/(?:src|href)="([^"]+\.(?:js|css))"/g)].map(
    ([, path]) => new URL(path, page.url),
  );
  assert(assets.length > 0, '/swagger loads no script or style.');
  for (const asset of assets) {
    assert.equal(asset.origin, url, `/swagger loads ${asset.href} from another host.`);
    const answer = await fetch(asset);
    assert(answer.ok && (await answer.text()), `${asset.href} answered ${answer.status}.`);
  }
}

function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), typeof content === 'string' ? content : JSON.stringify(content));
  }
}
