import { ConfigurationError } from '../../contract/errors.js';
import { flagOr, optionsOf, text } from '../../contract/option-schema.js';
import type { Feature, FeatureContext } from '../feature.js';
import { type ApiAddress, apiAddressOf, mountsOf } from '../http-api.js';
import { BuiltApp } from '../shared/built-app.js';

/** The module's option `admin`. */
export interface AdminOptions {
  /** Shown in the header. `swagger.title` by default. */
  title?: string;
  /** A folder with your own build of the admin, to serve in place of the package's. */
  directory?: string;
}

/** What the admin feature adds to the module's options. */
export interface AdminFeatureOptions {
  /** Serves a back office at `/admin`. */
  admin?: boolean | AdminOptions;
}

/** Serves the admin at `/admin`. Its files are public; all that it shows comes from the API. */
export const adminFeature: Feature<AdminFeatureOptions> = {
  options: { admin: flagOr(optionsOf<AdminOptions>({ title: text, directory: text })) },

  advertise: ({ admin }) => ({ title: admin === true ? undefined : (admin || undefined)?.title }),

  setup(context) {
    const { admin } = context.options;
    if (!admin) return;
    const app = new BuiltApp({
      name: 'admin',
      label: 'The admin',
      directory: admin === true ? undefined : admin.directory,
    });
    let api: ApiAddress;
    for (const path of ['/admin', '/admin/*']) context.http.pages.get(path, (request) => app.serve(request, api));
    return {
      // The app sets its global prefix after the providers are made.
      start(): void {
        api = nativeApiOf(context);
      },
    };
  },
};

function nativeApiOf({ options, pipeline, http }: FeatureContext): ApiAddress {
  const mounts = mountsOf(options).map((mount) => ({
    ...mount,
    address: apiAddressOf(http.config, mount.prefix),
  }));
  const native = mounts.find(({ dialect }) => dialect === 'native');
  if (!native)
    throw new ConfigurationError(
      'RefineModule.admin',
      'it needs the native dialect',
      "Add `mounts: [{ prefix: 'native' }]`",
    );
  const covered = mounts
    .flatMap(({ address }) => pipeline.registry.all().map(({ name }) => `${address.apiUrl}/${name}`))
    .find((path) => /^\/admin(\/|$)/i.test(path));
  if (covered)
    throw new ConfigurationError(
      'RefineModule.admin',
      `its pages would hide the API's ${covered}`,
      'Give the API another `prefix`',
    );
  return native.address;
}
