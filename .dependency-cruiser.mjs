const SOURCE = '^libs/refine/src/';

/** The library's folders, from the top down. A folder imports only those after it. */
const LAYERS = [
  'features',
  'transports/openapi',
  'transports/http',
  'transports/service',
  'core/operations',
  'core/access',
  'core/records',
  'storage',
  'query',
  'resource',
  'patches',
  'contract',
];

/** The public surface and the wiring, above every folder. */
const TOP_FILES = `${SOURCE}[^/]+$`;

const forbid = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

export default {
  forbidden: [
    ...LAYERS.map((layer, index) =>
      forbid(
        `${layer}-imports-upwards`,
        `Imports go down this list: ${LAYERS.join(', ')}.`,
        { path: `${SOURCE}${layer}/`, pathNot: '\\.spec\\.ts$' },
        { path: [TOP_FILES, ...LAYERS.slice(0, index).map((above) => `${SOURCE}${above}/`)] },
      ),
    ),
    forbid(
      'unlisted-folder',
      'Give a new folder of the library its place in LAYERS.',
      {},
      { path: `${SOURCE}[^/]+/`, pathNot: `${SOURCE}(${LAYERS.join('|')})/` },
    ),
    forbid(
      'feature-imports-feature',
      'Removing one feature must leave the others working.',
      { path: `${SOURCE}features/([^/]+)/` },
      { path: `${SOURCE}features/`, pathNot: `${SOURCE}features/$1/` },
    ),
    forbid(
      'library-imports-app',
      'The libraries stand without the apps.',
      { path: '^libs/', pathNot: '\\.spec\\.ts$' },
      { path: '^(apps|test)/' },
    ),
    forbid(
      'client-imports-node',
      'The client runs in browsers.',
      { path: '^libs/client/', pathNot: '\\.spec\\.ts$' },
      { dependencyTypes: ['core'] },
    ),
    forbid(
      'client-imports-server',
      'The client runs in browsers.',
      { path: '^libs/client/', pathNot: '\\.spec\\.ts$' },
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
