import { defineEntity, EntitySchema, p } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { defineResource, RefineResource } from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { DATABASE, useApp } from '../../support/index.js';

@Entity({ sharded: true } as object)
@RefineResource()
class Parcel {
  @PrimaryKey() id!: number;
  @Property() text!: string;
}

@Entity()
@RefineResource()
class Letter {
  @PrimaryKey() id!: number;
  @Property({ plaintext: false } as object) text!: string;
}

const Stamp = defineEntity({
  name: 'Stamp',
  properties: {
    id: p.integer().primary(),
    text: p.string().length(20).index().comment('Shown'),
    kind: p.enum(['a', 'b']).default('a'),
    labels: p.string().array().nullable(),
    madeAt: p.datetime().onCreate(() => new Date()),
    twin: () => p.oneToOne(Stamp).owner().nullable().joinColumn('twin'),
    parcels: () => p.manyToMany(Parcel),
  },
});
defineResource(Stamp);

const Card = new EntitySchema<{ id: number; text: string; letter?: Letter }>({
  name: 'Card',
  tableName: 'cards',
  properties: {
    id: { type: 'integer', primary: true },
    text: { type: 'string', fieldName: 'body', columnType: 'text' },
    letter: { kind: 'm:1', entity: () => Letter, nullable: true, deleteRule: 'cascade' },
  },
});
defineResource(Card);

if (DATABASE === 'postgres')
  describe('the settings that compiled SQL handles', () => {
    const t = useApp({ resources: [Parcel, Letter, Stamp, Card], refine: { postgres: { compiled: true } } });

    it('names an unknown one in the boot log', () => {
      expect(t.logs.filter((line) => line.includes('in place of compiled SQL'))).toEqual([
        expect.stringMatching(
          /parcels .* reads, inserts, updates and deletes, as it has the MikroORM setting `sharded`/,
        ),
        expect.stringMatching(
          /letters .* reads, inserts, updates and deletes, as text has the MikroORM setting `plaintext`/,
        ),
      ]);
    });

    it.each([
      ['parcels', 0],
      ['letters', 0],
      ['stamps', 2],
      ['cards', 2],
    ])('serves %s with %i compiled statements', async (name, count) => {
      t.statements.clear();
      expect((await t.post(`/${name}`, { text: 'a' })).status).toBe(201);
      expect((await t.get(`/${name}`)).body.data).toMatchObject([{ id: 1, text: 'a' }]);
      expect(t.statements.filter((statement) => statement.endsWith('/* compiled */'))).toHaveLength(count);
    });
  });
