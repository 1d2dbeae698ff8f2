import { EntitySchema } from '@mikro-orm/core';
import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { defineResource, type ResourceOptions } from 'nestjs-refine';

/** The document with each shared parameter, body and answer in the place of its reference. Schemas stay named. */
export function inlined(document) {
  const paths = JSON.parse(JSON.stringify(document.paths), (_key, value) => {
    const [, section, name] = /^#\/components\/(parameters|requestBodies|responses)\/(.+)/.exec(value?.$ref) ?? [];
    return section ? document.components[section][name!] : value;
  });
  return { ...document, paths };
}

/** What an app gets from `SwaggerModule` itself: every route, and no shared component but the schemas. */
export function ownDocumentOf(app: INestApplication) {
  return SwaggerModule.createDocument(app, new DocumentBuilder().build());
}

/** Resources of nine columns and four relations, each of which leads to all those before it. */
export function manyResources(count: number, optionsOf?: (index: number) => ResourceOptions): EntitySchema[] {
  const entities: EntitySchema[] = [];
  for (let index = 0; index < count; index++) {
    const entity = new EntitySchema<Record<string, unknown>>({
      name: `Thing${index}`,
      properties: {
        id: { type: 'integer', primary: true },
        name: { type: 'string' },
        notes: { type: 'text', nullable: true },
        rank: { type: 'integer', default: 0 },
        price: { type: 'decimal' },
        active: { type: 'boolean' },
        settings: { type: 'json' },
        dueOn: { type: 'date' },
        createdAt: { type: 'datetime' },
        parent: { kind: 'm:1', entity: () => entities[index >> 1]!, nullable: true },
        previous: { kind: 'm:1', entity: () => entities[Math.max(0, index - 1)]!, nullable: true },
        owner: { kind: 'm:1', entity: () => entities[0]!, nullable: true },
        labels: { kind: 'm:n', entity: () => entities[(index * 7) % count]! },
      },
    });
    defineResource(entity, { filterable: 'all', sortable: 'all', relations: 'all', ...optionsOf?.(index) });
    entities.push(entity);
  }
  return entities;
}
