import { type Type, RequestMethod, VERSION_NEUTRAL, VersioningType } from '@nestjs/common';
import { type ApplicationConfig, MetadataScanner, type ModulesContainer } from '@nestjs/core';
import { RoutePathFactory } from '@nestjs/core/router/route-path-factory.js';
import { toArray } from '../../contract/values.js';

export type VersionName = string | typeof VERSION_NEUTRAL;

/** One method, path and version at which Nest serves a handler. */
export interface RouteAddress {
  readonly method: string;
  /** With the global prefix and a version in the URI, and as `patternOf` writes it. */
  readonly pattern: string;
  /** The version that the handler declares. It is absent for a handler that serves every request. */
  readonly version?: VersionName;
}

/** What a handler's decorators say of where it is served. */
export interface RouteDeclaration {
  method: RequestMethod;
  paths: readonly string[];
  version?: VersionName | VersionName[];
}

/** The paths that `@Controller`, `@Get` and their like have put on a class or a method. */
export function pathsOf(target: object): string[] {
  return toArray(Reflect.getMetadata('path', target) as string | string[] | undefined);
}

export function versionOf(target: object): RouteDeclaration['version'] {
  return Reflect.getMetadata('__version__', target) as RouteDeclaration['version'];
}

/** A path without the names of its parameters, so that two paths which match the same requests are equal. */
export function patternOf(path: string): string {
  return path.replace(/:\w+/g, ':').replace(/\{?\*\w*\}?$/, '*');
}

/** Works out where Nest serves handlers, under the app's prefix, module paths and versioning. */
export class RouteAddresses {
  readonly #paths: RoutePathFactory;

  constructor(
    private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
  ) {
    this.#paths = new RoutePathFactory(config);
  }

  of(module: Type, controller: Type, { method, paths, version }: RouteDeclaration): RouteAddress[] {
    const versioningOptions = this.config.getVersioning();
    const declared = versioningOptions && (version ?? versionOf(controller) ?? versioningOptions.defaultVersion);
    const versions = declared && declared !== VERSION_NEUTRAL ? [declared].flat() : [undefined];
    const base = {
      versioningOptions,
      globalPrefix: this.config.getGlobalPrefix(),
      modulePath: Reflect.getMetadata(`__module_path__${this.modules.applicationId}`, module) as string | undefined,
    };
    const addresses: RouteAddress[] = [];
    for (const methodVersion of versions)
      for (const ctrlPath of pathsOf(controller))
        for (const methodPath of paths)
          for (const path of this.#paths.create({ ...base, ctrlPath, methodPath, methodVersion }, method))
            addresses.push({ method: RequestMethod[method], pattern: patternOf(path), version: methodVersion });
    return addresses;
  }

  /** Those of every method of a hand-written controller, inherited ones included. */
  ofController(module: Type, controller: Type): RouteAddress[] {
    const prototype = controller.prototype as Record<string, object>;
    return new MetadataScanner().getAllMethodNames(prototype).flatMap((name) => {
      const handler = prototype[name]!;
      const method = Reflect.getMetadata('method', handler) as RequestMethod;
      return this.of(module, controller, { method, paths: pathsOf(handler), version: versionOf(handler) });
    });
  }

  /** Whether a handler at `first` takes every request that one at `second` would get. */
  covers(first: RouteAddress, second: RouteAddress): boolean {
    if (first.pattern !== second.pattern || (first.method !== second.method && first.method !== 'ALL')) return false;
    return !this.#dependsOnHeaders(first) || first.version === second.version;
  }

  /** Whether a request for that method and path may still not be for this handler. */
  #dependsOnHeaders({ version }: RouteAddress): boolean {
    return version !== undefined && this.config.getVersioning()!.type !== VersioningType.URI;
  }
}
