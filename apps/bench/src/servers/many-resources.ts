// 200 entities of nine columns and four relations, of which the module serves as many as the settings say.
import { EntitySchema, MikroORM } from '@mikro-orm/core';
import { ormModule } from './mikro-orm.js';
import { serveNest } from './nest.js';
import { readSettings } from './serve.js';

const { resources = 0, createsTables } = readSettings();

const entities: EntitySchema[] = [];
for (let index = 0; index < 200; index++) {
  entities.push(
    new EntitySchema<Record<string, unknown>>({
      name: `Thing${index}`,
      properties: {
        id: { type: 'integer', primary: true },
        name: { type: 'string' },
        notes: { type: 'text', nullable: true },
        rank: { type: 'integer' },
        price: { type: 'decimal' },
        active: { type: 'boolean' },
        settings: { type: 'json' },
        dueOn: { type: 'date' },
        createdAt: { type: 'datetime' },
        parent: { kind: 'm:1', entity: () => entities[index >> 1]!, nullable: true },
        previous: { kind: 'm:1', entity: () => entities[Math.max(0, index - 1)]!, nullable: true },
        owner: { kind: 'm:1', entity: () => entities[0]!, nullable: true },
        labels: { kind: 'm:n', entity: () => entities[(index * 7) % 20]! },
      },
    }),
  );
}

const imports = [ormModule(entities)];
if (resources > 0) {
  const { defineResource, RefineModule } = await import('nestjs-refine');
  const served = entities.slice(0, resources);
  for (const entity of served) defineResource(entity, { filterable: 'all', sortable: 'all', relations: 'all' });
  imports.push(RefineModule.forRoot({ resources: served, auth: false }));
}
const tables = { provide: 'tables', inject: [MikroORM], useFactory: (orm: MikroORM) => orm.schema.create() };
await serveNest({ imports, providers: createsTables ? [tables] : [] });
