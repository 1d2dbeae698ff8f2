import type { ViewerName } from '../../contract/options.js';

/** A page that shows the OpenAPI document. */
export interface Viewer {
  package: string;
  /** In the package, in the order in which the page loads them. */
  files: readonly string[];
  /**
   * Browser code that shows `spec` in `root`. `token` is what the reader signed in with, if anything, and `scheme` is its
   * security scheme. `load(headers)` fetches the document again.
   */
  render: string;
  headers?: Record<string, string>;
  /** An image that its script loads from another host, and that no option switches off. */
  outsideImage?: string;
}

/** Whatever a later version of a viewer tries, the browser asks no other host. */
const SAME_HOST = {
  'Content-Security-Policy': [
    "default-src 'self'",
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data: blob:",
    "font-src 'self' data:",
    "worker-src 'self' blob:",
    "base-uri 'self'",
    "form-action 'self'",
  ].join('; '),
};

/** It has no policy, so that it can try out requests on the document's `servers` and sign in by OAuth. */
export const SWAGGER_UI: Viewer = {
  package: 'swagger-ui-dist',
  files: ['favicon-32x32.png', 'swagger-ui.css', 'swagger-ui-bundle.js'],
  render: `const ui = SwaggerUIBundle({
      spec,
      domNode: root,
      deepLinking: true,
      docExpansion: 'none',
      defaultModelsExpandDepth: 0,
      filter: true,
      validatorUrl: null,
      onComplete: () => token && ui.preauthorizeApiKey(scheme, token),
      plugins: [() => ({ statePlugins: { auth: { wrapActions: { authorizeWithPersistOption: follow, authorizeOauth2: follow, logout: follow } } } })],
    });
    // What is entered under "Authorize" loads that caller's document too.
    function follow(action) {
      return async (payload) => {
        action(payload);
        const headers = {};
        for (const { schema, value, token } of Object.values(ui.authSelectors.authorized().toJS())) {
          if (schema.type === 'apiKey' && schema.in === 'header') headers[schema.name] = value;
          else if (value?.header) headers.Authorization = value.header;
          else if (schema.type !== 'apiKey') headers.Authorization = 'Bearer ' + (token?.access_token ?? value);
        }
        const next = await load(headers);
        if (next) ui.specActions.updateSpec(JSON.stringify(next));
      };
    }`,
};

export const VIEWERS: Readonly<Record<ViewerName, Viewer>> = {
  redoc: {
    package: 'redoc',
    files: ['bundles/redoc.standalone.js'],
    render: `Redoc.init(spec, { sanitize: true }, root);`,
    headers: SAME_HOST,
    outsideImage: 'https://cdn.redoc.ly/redoc/logo-mini.svg',
  },
  scalar: {
    package: '@scalar/api-reference',
    files: ['dist/browser/standalone.js'],
    render: `// Scalar scrolls to its first section, past the sign-in bar.
    Object.assign(account.style, { position: 'sticky', top: 0, zIndex: 100 });
    root.style.setProperty('--scalar-custom-header-height', account.offsetHeight + 'px');
    Scalar.createApiReference(root, {
      content: spec,
      withDefaultFonts: false,
      telemetry: false,
      proxyUrl: '',
      agent: { disabled: true },
      mcp: { disabled: true },
      hideClientButton: true,
      showDeveloperTools: 'never',
      ...(token && { authentication: { preferredSecurityScheme: scheme, securitySchemes: { [scheme]: { token, value: token } } } }),
    });`,
    headers: SAME_HOST,
  },
  stoplight: {
    package: '@stoplight/elements',
    files: ['styles.min.css', 'web-components.min.js'],
    render: `const viewer = document.createElement('elements-api');
    viewer.setAttribute('router', 'hash');
    viewer.setAttribute('apiDescriptionDocument', JSON.stringify(spec));
    root.style.height = '100vh';
    root.append(viewer);`,
    headers: SAME_HOST,
  },
};
