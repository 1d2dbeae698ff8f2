import type { INestApplication, Type } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { DocumentBuilder, type OpenAPIObject, SwaggerModule } from '@nestjs/swagger';
import type { SwaggerOptions } from '../contract/options.js';
import { mountsOf } from '../http/mounts.js';
import { applyToMethod, decoratorsOf, type RouteBinder } from '../http/route-binder.js';
import type { BoundRoute } from '../http/route.js';
import type { Server } from '../http/server.js';
import type { Pipeline } from '../operations/call.js';
import { complete } from './complete.js';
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
  update,
  updateMany,
} from './describe-writes.js';
import { Schemas } from './schemas.js';
import type { Describer, Describing, OperationDoc } from './types.js';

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
  [['getRelated', 'postRelated', 'putRelated', 'patchRelated', 'deleteRelated'], related],
];

type Amendment = (doc: OperationDoc, context: Describing) => OperationDoc;

/** Describes the generated routes to Swagger, and makes the document of the whole app. */
export class OpenApi {
  readonly #describers = new Map(
    BUILT_IN.flatMap(([routes, describer]) => routes.map((route) => [route, describer] as const)),
  );
  readonly #amendments: Amendment[] = [];
  readonly #schemas = new Schemas();
  #document?: OpenAPIObject;

  constructor(
    private readonly pipeline: Pipeline,
    binder: RouteBinder,
    private readonly server: Server,
    private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
  ) {
    this.amend((doc) => withFormats(doc, server.formats.offered));
    binder.documentWith = (controller, routes): object => this.#prototypeOf(controller, routes);
  }

  /** A feature describes each of its routes, by the route's name. */
  describe(route: string, describer: Describer): void {
    this.#describers.set(route, describer);
  }

  /** Changes every operation, for a feature that adds a header or a format to the routes of others. */
  amend(amendment: Amendment): void {
    this.#amendments.push(amendment);
  }

  document(): OpenAPIObject {
    if (this.#document) return this.#document;
    const { title = 'API', description = '', version = '1.0.0', extend } = this.pipeline.options.swagger || {};
    const base = new DocumentBuilder().setTitle(title).setDescription(description).setVersion(version).build();
    const document = SwaggerModule.createDocument(this.#app(), {
      ...base,
      components: { securitySchemes: this.#securitySchemes() },
    });
    return (this.#document = extend?.(document) ?? document);
  }

  /** A module has no hold on the app. The scanner reads only these parts of it, two of which are private. */
  #app(): INestApplication {
    const app = {
      container: { getModules: (): ModulesContainer => this.modules },
      config: this.config,
      getHttpAdapter: (): unknown => this.server.adapter,
    };
    return app as unknown as INestApplication;
  }

  #securitySchemes(): NonNullable<SwaggerOptions['security']> {
    const { auth, swagger } = this.pipeline.options;
    return (
      (swagger || undefined)?.security ??
      (auth?.jwt || auth?.guards ? { bearer: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } } : {})
    );
  }

  #prototypeOf(controller: Type, routes: readonly BoundRoute[]): object {
    const { options } = this.pipeline;
    const prototype = { constructor: controller };
    let last: string | undefined;
    for (const bound of routes.filter(({ offered }) => offered)) {
      const { route, mount, resource } = bound;
      const context = { ...bound, schemas: this.#schemas, guarded: options.auth !== undefined } as Describing;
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
          ...decoratorsFor(context, doc, tags, Object.keys(this.#securitySchemes())),
          ...decoratorsOf(bound),
        ]);
      }
    }
    if (last) applyToMethod(prototype, last, [modelsOf(this.#schemas.takeFresh())]);
    return prototype;
  }
}
