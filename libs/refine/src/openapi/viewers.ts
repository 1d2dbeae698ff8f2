import type { ViewerName } from '../contract/options.js';

/** A page that shows the OpenAPI document. */
export interface Viewer {
  package: string;
  /** In the package, in the order in which the page loads them. */
  files: readonly string[];
  /** Browser code that shows `spec` in `root`. `token` is what the reader signed in with, if anything. */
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
      validatorUrl: null,
      onComplete: () => token && ui.preauthorizeApiKey('bearer', token),
    });`,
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
    render: `Scalar.createApiReference(root, {
      content: spec,
      withDefaultFonts: false,
      telemetry: false,
      proxyUrl: '',
      agent: { disabled: true },
      mcp: { disabled: true },
      hideClientButton: true,
      showDeveloperTools: 'never',
      ...(token && { authentication: { securitySchemes: { bearer: { token } } } }),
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
