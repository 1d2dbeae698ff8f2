import { statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { EntitySchema, MetadataStorage, type Options } from '@mikro-orm/core';
import type { Type } from '@nestjs/common';
import { INJECTABLE_WATERMARK, MODULE_METADATA } from '@nestjs/common/constants.js';
import { classOf, declaredResources } from '#internals';
import type { RefineOptions } from 'nestjs-refine';
import { Failure, reasonOf } from './failure.js';

type Entity = Type | EntitySchema;

/** What the user's file exports. */
export interface Model {
  resources: NonNullable<RefineOptions['resources']>;
  /** What the ORM maps, served or not. */
  entities: Entity[];
  /** Hooks, and what they inject. */
  providers: Type[];
}

export interface Config {
  refine: RefineOptions;
  orm: Partial<Options>;
}

export async function loadModel(file: string): Promise<Model> {
  const exported = (await valuesIn(file)).filter(
    (value): value is Entity => typeof value === 'function' || EntitySchema.is(value),
  );

  const classes = new Set(exported.map(classOf));
  const resources = [...declaredResources.keys()].filter((resource) => classes.has(classOf(resource)));
  if (resources.length === 0)
    throw new Failure(
      `${file} exports no resources. Export classes with @RefineResource(), or what defineResource() returns.`,
    );
  return { resources, entities: exported.filter(isMapped), providers: exported.filter(isProvider) };
}

/** The Nest module that the file exports, if it exports one that imports others. */
export async function loadRootModule(file: string): Promise<Type | undefined> {
  const modules = (await valuesIn(file)).filter(
    (value): value is Type => typeof value === 'function' && Reflect.hasOwnMetadata(MODULE_METADATA.IMPORTS, value),
  );
  if (modules.length > 1)
    throw new Failure(`${file} exports several Nest modules. Give a file that exports only the app's root module.`);
  return modules[0];
}

export async function loadConfig(file: string | undefined): Promise<Config> {
  if (!file) return { refine: {}, orm: {} };
  const exports = await importFile(file);
  // Compiled to CommonJS, a module is one level down.
  const isCompiled = isObject(exports.default) && '__esModule' in exports.default;
  const { default: refine, orm = {} } = isCompiled ? (exports.default as typeof exports) : exports;
  if (!isObject(refine)) throw new Failure(`${file} must export the options of RefineModule.forRoot as its default.`);
  return { refine, orm: orm as Config['orm'] };
}

async function valuesIn(file: string): Promise<unknown[]> {
  const exports = await importFile(file);
  // Node does not find every name that CommonJS exports, but gives them all as the default.
  const values = [...Object.values(exports), ...Object.values(isObject(exports.default) ? exports.default : {})];
  return [...new Set(values.flat())];
}

async function importFile(file: string): Promise<Record<string, unknown>> {
  if (/\.[cm]?tsx?$/.test(file))
    throw new Failure(
      `${file} is TypeScript, whose decorators Node cannot run. Compile it with tsc, and give the .js file.`,
    );
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new Failure(`There is no file ${file}.`);
  if (file.endsWith('.json')) throw new Failure(`${file} is JSON. Give a JavaScript module.`);
  try {
    return (await import(pathToFileURL(file).href)) as Record<string, unknown>;
  } catch (error) {
    const isMissingImport = (error as NodeJS.ErrnoException | undefined)?.code?.endsWith('MODULE_NOT_FOUND');
    if (!isMissingImport && !(error instanceof SyntaxError)) throw error;
    throw new Failure(`${file} cannot be loaded: ${reasonOf(error)}.`);
  }
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isMapped(entity: Entity): boolean {
  return (
    EntitySchema.is(entity) || EntitySchema.REGISTRY.has(entity) || Object.hasOwn(entity, MetadataStorage.PATH_SYMBOL)
  );
}

function isProvider(value: Entity): value is Type {
  return Reflect.hasOwnMetadata(INJECTABLE_WATERMARK, value);
}
