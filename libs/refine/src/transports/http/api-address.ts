import { RequestMethod, VersioningType } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { RoutePathFactory } from '@nestjs/core/router/route-path-factory.js';

export interface ApiAddress {
  apiUrl: string;
  /** What every request must carry to reach the right version. */
  headers: Record<string, string>;
}

/** Where a browser finds the routes of one prefix, under the app's global prefix and versioning. */
export function apiAddressOf(config: ApplicationConfig, prefix: string): ApiAddress {
  const versioningOptions = config.getVersioning();
  const { defaultVersion } = versioningOptions ?? {};
  const [path] = new RoutePathFactory(config).create(
    {
      globalPrefix: config.getGlobalPrefix(),
      ctrlPath: prefix,
      methodPath: '_meta',
      controllerVersion: defaultVersion,
      versioningOptions,
    },
    RequestMethod.GET,
  );
  const apiUrl = path!.slice(0, -'/_meta'.length);

  const [version] = [defaultVersion].flat();
  if (typeof version !== 'string') return { apiUrl, headers: {} };
  if (versioningOptions?.type === VersioningType.HEADER)
    return { apiUrl, headers: { [versioningOptions.header]: version } };
  if (versioningOptions?.type === VersioningType.MEDIA_TYPE)
    return { apiUrl, headers: { Accept: `application/json;${versioningOptions.key}${version}` } };
  return { apiUrl, headers: {} };
}
