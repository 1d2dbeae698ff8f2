import type { INestApplication, Type } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { DocumentBuilder, type OpenAPIObject, SwaggerModule } from '@nestjs/swagger';
import type { SwaggerOptions } from '../../contract/options.js';
import type { Rule } from '../../contract/rule.js';
import { mountsOf } from '../http/mounts.js';
import { applyToMethod, controllerBindings, decoratorsOf, type RouteBinder } from '../http/route-binder.js';
import type { BoundRoute } from '../http/route.js';
import type { Server } from '../http/server.js';
import type { Call, Pipeline } from '../../core/operations/call.js';
import { EVERYTHING, type Visibility } from '../../core/operations/visibility/visibility.js';
import { AppRoutes, withPrototypes } from './app-routes.js';
import { complete } from './complete.js';
import { Concealed, concealEntities } from './concealed.js';
import { decoratorsFor, modelsOf } from './decorate.js';
import { withFormats } from './describe-formats.js';
import { aggregate, count, list, read, readMany } from './describe-reads.js';
import { related } from './describe-related.js';
import {
  action,
  create,
  createMany,
  deleteByQuery,
  deleteMany,
  remove,
  restore,
  restoreMany,
  update,
  updateMany,
} from './describe-writes.js';
import { extended, withoutLeftovers } from './finish.js';
import { type Reader, readerOf, UNRESTRICTED } from './reader.js';
import { Schemas } from './schemas.js';
import type { Describer, RouteContext, OperationDoc } from './types.js';

const BUILT_IN: [routes: string[], describer: Describer][] = [
  [['list'], list],
  [['read'], read],
  [['readMany'], readMany],
  [['count'], count],
  [['aggregate'], aggregate],
  [['create'], create],
  [['update', 'replace', 'updateByBody', 'replaceByBody'], (context) => update(context)],
  [['delete'], remove],
  [['deleteByQuery'], deleteByQuery],
  [['restore'], restore],
  [['createMany', 'createBulk'], createMany],
  [['updateMany', 'replaceMany'], updateMany],
  [['deleteMany'], deleteMany],
  [['restoreMany'], restoreMany],
  [['getRelated', 'postRelated', 'putRelated', 'patchRelated', 'deleteRelated'], related],
];

type Amendment = (doc: OperationDoc, context: RouteContext) => OperationDoc;

/** Describes the generated routes to Swagger, and makes the document of the whole app. */
export class OpenApi {
  readonly #describers = new Map(
    BUILT_IN.flatMap(([routes, describer]) => routes.map((route) => [route, describer] as const)),
  );
  readonly #amendments: Amendment[] = [];
  readonly #rules = new Map<string, Rule>();
  #appRoutes?: AppRoutes;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly binder: RouteBinder,
    private readonly server: Server,
    private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
  ) {
    this.amend((doc) => withFormats(doc, server.formats.offered));
    const schemas = new Schemas(EVERYTHING, pipeline.registry.compiled());
    binder.documentWith = (controller): object => this.#prototypeOf(controller, UNRESTRICTED, schemas);
  }

  /** A feature describes each of its routes, by the route's name. With `rule`, only those whom it admits see it. */
  describe(route: string, describer: Describer, rule?: Rule): void {
    this.#describers.set(route, describer);
    if (rule) this.#rules.set(route, rule);
  }

  /** Changes every operation, for a feature that adds a header or a format to the routes of others. */
  amend(amendment: Amendment): void {
    this.#amendments.push(amendment);
  }

  /** Asks all the rules that decide what is in a caller's document. */
  readerOf(call: Call): Promise<Reader> {
    return readerOf(call, [...this.#rules.values(), ...this.#app.rules]);
  }

  /** The whole document. */
  document(): OpenAPIObject {
    const document = this.#scan(this.modules);
    return (this.pipeline.options.swagger || undefined)?.extend?.(document) ?? document;
  }

  /** The document of one reader. It is made from what they may see, and not by cutting down the whole. */
  documentFor(reader: Reader): OpenAPIObject {
    const { registry, options } = this.pipeline;
    const schemas = new Schemas(reader.visibility, registry.compiled());
    const concealed = new Concealed(registry, reader.visibility);
    const modules = withPrototypes(this.modules, (controller) =>
      controllerBindings.has(controller)
        ? this.#prototypeOf(controller, reader, schemas)
        : this.#app.prototypeOf(controller, reader, concealed),
    );
    const scanned = this.#scan(modules);
    concealEntities(scanned, concealed, schemas.made);
    const document = extended(scanned, (options.swagger || undefined)?.extend, concealed);
    return Object.assign(withoutLeftovers(document), { 'x-signed-in': reader.signedIn });
  }

  /** Global guards may be added until the app starts, so this waits for the first request. */
  get #app(): AppRoutes {
    return (this.#appRoutes ??= new AppRoutes(this.modules, this.config));
  }

  #scan(modules: ModulesContainer): OpenAPIObject {
    const { title = 'API', description = '', version = '1.0.0' } = this.pipeline.options.swagger || {};
    const base = new DocumentBuilder().setTitle(title).setDescription(description).setVersion(version).build();
    return SwaggerModule.createDocument(this.#scannedApp(modules), {
      ...base,
      components: { securitySchemes: structuredClone(this.securitySchemes()) },
    });
  }

  /** A module has no hold on the app. The scanner reads only these parts of it, two of which are private. */
  #scannedApp(modules: ModulesContainer): INestApplication {
    const app = {
      container: { getModules: (): ModulesContainer => modules },
      config: this.config,
      getHttpAdapter: (): unknown => this.server.adapter,
    };
    return app as unknown as INestApplication;
  }

  securitySchemes(): NonNullable<SwaggerOptions['security']> {
    const { auth, swagger } = this.pipeline.options;
    return (
      (swagger || undefined)?.security ??
      (auth?.jwt || auth?.guards ? { bearer: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } } : {})
    );
  }

  #prototypeOf(controller: Type, reader: Reader, schemas: Schemas): object {
    const { visibility } = reader;
    const { options } = this.pipeline;
    const prototype = { constructor: controller };
    let last: string | undefined;
    for (const bound of this.binder.routesOf(controller)) {
      const { route, mount, resource } = bound;
      const rule = this.#rules.get(route.name);
      if (!bound.offered || !isAllowed(bound, visibility) || (rule && !reader.passes(rule))) continue;
      const context = { ...bound, schemas, visibility, guarded: options.auth !== undefined } as RouteContext;
      const describer = route.action ? action : this.#describers.get(route.name);
      const group = resource?.name ?? route.path.split('/')[0]!.replace(/^_/, '');
      const tag = mount.prefix === mountsOf(options)[0]!.prefix ? group : `${group} (${mount.prefix || mount.dialect})`;
      const tags = Reflect.hasMetadata('swagger/apiUseTags', controller) ? undefined : [tag];
      for (const described of [
        describer?.(context) ?? { summary: route.name, responses: { 200: { description: 'OK' } } },
      ].flat()) {
        const doc = complete(
          context,
          this.#amendments.reduce((amended, amend) => amend(amended, context), described),
        );
        const name = (last = doc.at?.name ?? route.name);
        Object.assign(prototype, { [name](): void {} });
        applyToMethod(prototype, name, [
          ...decoratorsFor(context, doc, tags, Object.keys(this.securitySchemes())),
          ...decoratorsOf(bound),
        ]);
      }
    }
    if (last) applyToMethod(prototype, last, [modelsOf(schemas.takeFresh())]);
    return prototype;
  }
}

function isAllowed({ route, resource }: BoundRoute, visibility: Visibility): boolean {
  if (!resource) return true;
  // `DELETE /R` is one operation or the other, by what the query names.
  const permissions = route.action
    ? [route.action]
    : route.operations?.slice(0, route.name === 'deleteByQuery' ? 2 : 1);
  return (
    visibility.lists(resource) && (permissions?.some((permission) => visibility.allows(resource, permission)) ?? true)
  );
}
