import type { INestApplication, Type } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { DocumentBuilder, type OpenAPIObject, SwaggerModule } from '@nestjs/swagger';
import type { SwaggerOptions } from '../../contract/options.js';
import type { Rule } from '../../contract/rule.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { mountsOf } from '../http/mounts.js';
import { applyToMethod, controllerBindings, type RouteBinder } from '../http/route-binder.js';
import type { BoundRoute } from '../http/route.js';
import type { Server } from '../http/server.js';
import type { Call, Pipeline } from '../../core/operations/call.js';
import { EVERYTHING, type Visibility } from '../../core/operations/visibility/visibility.js';
import { AppRoutes, controllersOf, modulesWith } from './app-routes.js';
import { complete } from './complete.js';
import { Concealed, concealEntities } from './concealed.js';
import { addMethod, decoratorsFor, modelsOf } from './decorate.js';
import { action } from './describe-action.js';
import { withFormats } from './describe-formats.js';
import { aggregate } from './describe-aggregate.js';
import { count, list, read, readMany } from './describe-reads.js';
import { related } from './describe-related.js';
import {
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
import { extended, extendedFor, withoutLeftovers } from './finish.js';
import { type DescribedOperation, operationOf } from './operations.js';
import { copyOf } from './paced-json.js';
import { placed } from './placement.js';
import { type Reader, readerOf, UNRESTRICTED } from './reader.js';
import { Schemas } from './schemas.js';
import { SharedComponents } from './shared-components.js';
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

/** Other spellings of `update`, `replace`, `delete` and `deleteMany`. */
const ALIASES = new Set(['updateByBody', 'replaceByBody', 'deleteByQuery']);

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
    binder.documentWith = (controller): object => this.#prototypeOf(controller, schemas);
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
  async document(): Promise<OpenAPIObject> {
    const { extend } = this.#options;
    const shared = new SharedComponents();
    const assembled = await this.#assemble(UNRESTRICTED, shared);
    const document = extend ? await extended(assembled, extend) : assembled;
    await shared.extract(document);
    return document;
  }

  /** The document of one reader. It is made from what they may see, and not by cutting down the whole. */
  async documentFor(reader: Reader): Promise<OpenAPIObject> {
    const { extend } = this.#options;
    const shared = new SharedComponents();
    const concealed = new Concealed(this.pipeline.registry, reader.visibility);
    const assembled = await this.#assemble(reader, shared, concealed);
    const document = extend ? await extendedFor(concealed, assembled, extend) : assembled;
    await shared.extract(document);
    // `extend` may have added objects that it keeps, which must not be cut down for this reader.
    const trimmed = await withoutLeftovers(extend ? await copyOf(document) : document);
    return Object.assign(trimmed, { 'x-signed-in': reader.signedIn });
  }

  get #options(): SwaggerOptions {
    return this.pipeline.options.swagger || {};
  }

  /** Global guards may be added until the app starts, so this waits for the first request. */
  get #app(): AppRoutes {
    return (this.#appRoutes ??= new AppRoutes(this.modules, this.config));
  }

  /** Goes through the app a controller at a time, and lets other requests in as it goes. */
  async #assemble(reader: Reader, shared: SharedComponents, concealed?: Concealed): Promise<OpenAPIObject> {
    const { title = 'API', description = '', version = '1.0.0', routes } = this.#options;
    const base = new DocumentBuilder().setTitle(title).setDescription(description).setVersion(version).build();
    const schemas = new Schemas(reader.visibility, this.pipeline.registry.compiled());
    const paths: OpenAPIObject['paths'] = {};
    const named: Record<string, object> = {};

    for (const [module, controller] of controllersOf(this.modules)) {
      const scan = (prototype: object): OpenAPIObject['paths'] => {
        const app = this.#scannedApp(modulesWith(this.modules, module, controller, prototype));
        const scanned = SwaggerModule.createDocument(app, base);
        if (concealed) concealEntities(scanned, concealed);
        Object.assign(named, scanned.components?.schemas);
        return scanned.paths;
      };
      let found: OpenAPIObject['paths'];
      if (controllerBindings.has(controller)) {
        const operations: DescribedOperation[] = [];
        for (const described of this.#operationsOf(controller, reader, schemas, routes === 'all')) {
          shared.reuse(described.operation);
          operations.push(described);
          if (isOverdue()) await nextTurn();
        }
        found = placed(controller, operations, scan);
      } else found = scan(concealed ? this.#app.prototypeOf(controller, reader, concealed) : controller.prototype);
      for (const [path, item] of Object.entries(found)) Object.assign((paths[path] ??= {}), item);
      if (isOverdue()) await nextTurn();
    }
    // These come last, to replace what Swagger has made of an entity's class.
    for (const [name, schema] of schemas.takeFresh()) {
      named[name] = schema;
      if (isOverdue()) await nextTurn();
    }
    return { ...base, paths, components: { securitySchemes: structuredClone(this.securitySchemes()), schemas: named } };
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

  /** What the app's own `SwaggerModule` sees of a generated controller. */
  #prototypeOf(controller: Type, schemas: Schemas): object {
    const prototype = { constructor: controller };
    const operations = [...this.#operationsOf(controller, UNRESTRICTED, schemas, true)];
    for (const each of operations) addMethod(prototype, each, decoratorsFor(each.operation));
    if (operations.length > 0) applyToMethod(prototype, operations.at(-1)!.name, [modelsOf(schemas.takeFresh())]);
    return prototype;
  }

  *#operationsOf(
    controller: Type,
    reader: Reader,
    schemas: Schemas,
    allRoutes: boolean,
  ): Generator<DescribedOperation, void> {
    const { visibility } = reader;
    const { options } = this.pipeline;
    const schemes = Object.keys(this.securitySchemes());
    const hasTags = Reflect.hasMetadata('swagger/apiUseTags', controller);
    for (const served of this.binder.routesOf(controller)) {
      const { route, mount, resource } = served;
      const rule = this.#rules.get(route.name);
      if (!served.offered || !isAllowed(served, visibility) || (rule && !reader.passes(rule))) continue;
      if (!allRoutes && ALIASES.has(route.name)) continue;
      const context = {
        ...served,
        schemas,
        visibility,
        allRoutes,
        guarded: options.auth !== undefined,
      } as RouteContext;
      const describer = route.action ? action : this.#describers.get(route.name);
      const group = resource?.name ?? route.path.split('/')[0]!.replace(/^_/, '');
      const tag = mount.prefix === mountsOf(options)[0]!.prefix ? group : `${group} (${mount.prefix || mount.dialect})`;
      const docs = describer?.(context) ?? { summary: route.name, responses: { 200: { description: 'OK' } } };
      for (const doc of [docs].flat()) {
        const amended = this.#amendments.reduce((current, amend) => amend(current, context), doc);
        yield operationOf(served, complete(context, amended), hasTags ? undefined : [tag], schemes);
      }
    }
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
