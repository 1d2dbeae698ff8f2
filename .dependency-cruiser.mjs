const SOURCE = '^libs/refine/src/';
const TESTS = '\\.spec\\.ts$';

/** The library's folders, from the top down. A folder imports only those after it. */
const LAYERS = ['features', 'transports', 'core', 'storage', 'query', 'resource', 'patches', 'contract'];

/** The same holds inside these two. */
const TRANSPORTS = [
  'transports/metadata',
  'transports/hand-written',
  'transports/openapi',
  'transports/http',
  'transports/service',
  'transports/auth',
];
const CORE = ['core/operations', 'core/access', 'core/records'];

/** The public surface and the wiring, above every folder. */
const TOP_FILES = `${SOURCE}[^/]+$`;

/** All that a feature may import from outside its folder. */
const FEATURE_API = [
  `${SOURCE}contract/`,
  `${SOURCE}features/(feature|(core|storage|http)-api)\\.ts$`,
  `${SOURCE}features/shared/`,
];

const HTTP_PACKAGES = [
  '^(node:)?http[2s]?$',
  'node_modules/(@types/)?(express|fastify|@fastify/[^/]+|negotiator|content-disposition|range-parser)/',
  'node_modules/@nestjs/(platform-[^/]+|swagger)/',
];

/** A resource has options, which may name a store, whose methods are given the resource. */
const RECURSIVE_TYPES = `${SOURCE}contract/own-store\\.ts$`;

const forbid = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });
const folders = (names) => names.map((name) => `${SOURCE}${name}/`);

const onlyDownwards = (layers) =>
  layers.map((layer, index) =>
    forbid(
      `${layer}-imports-upwards`,
      `Imports go down this list: ${layers.join(', ')}.`,
      { path: folders([layer]), pathNot: TESTS },
      { path: [TOP_FILES, ...folders(layers.slice(0, index))] },
    ),
  );

export default {
  forbidden: [
    ...[LAYERS, TRANSPORTS, CORE].flatMap(onlyDownwards),
    forbid(
      'unlisted-folder',
      'Give a new folder of the library its place in LAYERS.',
      {},
      { path: `${SOURCE}[^/]+/`, pathNot: folders(LAYERS) },
    ),
    forbid(
      'cycle',
      'Files must not import each other in a circle, even for types alone.',
      { path: '^libs/' },
      { circular: true, viaOnly: { pathNot: RECURSIVE_TYPES } },
    ),
    forbid(
      'http-below-transports',
      'What is below the transports must serve any of them.',
      { path: folders(['core', 'storage', 'query', 'resource']), pathNot: TESTS },
      { path: HTTP_PACKAGES },
    ),
    forbid(
      'feature-reaches-past-api',
      'A feature imports its own folder, contract/, features/shared/ and features/*-api.ts, and no other feature.',
      { path: `${SOURCE}features/([^/]+)/`, pathNot: TESTS },
      { path: SOURCE, pathNot: [`${SOURCE}features/$1/`, ...FEATURE_API] },
    ),
    forbid(
      'api-imports-feature',
      'Removing one feature must leave the others working.',
      { path: `${SOURCE}features/[^/]+$` },
      { path: `${SOURCE}features/[^/]+/` },
    ),
    forbid(
      'library-imports-app',
      'The libraries stand without the apps.',
      { path: '^libs/', pathNot: TESTS },
      { path: '^(apps|test)/' },
    ),
    forbid(
      'client-imports-node',
      'The client runs in browsers.',
      { path: '^libs/client/', pathNot: TESTS },
      { dependencyTypes: ['core'] },
    ),
    forbid(
      'client-imports-server',
      'The client runs in browsers.',
      { path: '^libs/client/', pathNot: TESTS },
      { path: ['^libs/refine/', 'node_modules/@(nestjs|mikro-orm)/'] },
    ),
    forbid(
      'app-imports-internals',
      "An app imports the package by its name, as users' apps do.",
      { path: '^apps/' },
      { path: '^libs/', dependencyTypesNot: ['aliased'] },
    ),
    forbid('unresolvable', 'No such file or package.', {}, { couldNotResolve: true }),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    // The benchmark has packages of its own, which the root does not install.
    exclude: { path: '^apps/bench/' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default', 'types'] },
  },
};
