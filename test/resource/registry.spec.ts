import { Collection, type Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Max, MinLength } from 'class-validator';
import { Filterable, RefineField, RefineResource, Relation, ResourceRegistry, Searchable } from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { useApp } from '../support/index.js';

@Entity()
@RefineResource({ operations: ['list', 'read'] })
class Depot {
  @PrimaryKey() id!: number;
  @OneToMany(() => Parcel, 'depot') @Relation() parcels = new Collection<Parcel>(this);
}

@Entity()
@RefineResource({ form: { columns: 2, sections: [{ id: 'size', title: 'Size', fields: ['weightGrams'] }] } })
class Parcel {
  @PrimaryKey() id!: number;
  @Property({ length: 20 }) @Searchable() @MinLength(3) @RefineField({ immutable: true }) code!: string;
  @Property({ type: 'integer', nullable: true }) @Filterable() @Max(9000) weightGrams?: number;
  @Property({ hidden: true, default: '' }) secret!: string;
  @ManyToOne(() => Depot, { ref: true }) @Relation() depot!: Ref<Depot>;
}

describe('ResourceRegistry', () => {
  const app = useApp({ entities: [Depot, Parcel], refine: { naming: 'snake_case' } });
  const registry = () => app.app.get(ResourceRegistry);

  it('gives fields with their types and schemas', () => {
    const shown = registry()
      .get(Parcel)
      .fields.filter(({ hidden, primary }) => !hidden && !primary);
    expect(shown.map(({ name, property, type, schema }) => [name, property, type, schema])).toEqual([
      ['code', 'code', 'text', { type: 'string', minLength: 3, maxLength: 20 }],
      ['weight_grams', 'weightGrams', 'integer', { type: 'integer', maximum: 9000, nullable: true }],
    ]);
  });

  it('gives relations and operations', () => {
    const [depot] = registry().get(Parcel).relations;
    expect(depot).toMatchObject({ name: 'depot', type: 'many-to-one', toMany: false });
    expect(depot!.target).toBe(registry().find('depots'));
    expect([...depot!.target.operations.keys()]).toEqual(['list', 'read']);
  });

  it('gives the lists and the form that a caller with no limits is told', async () => {
    const { lists, form } = registry().get(Parcel);
    expect(lists).toMatchObject({ editable: ['weight_grams', 'depot'], form: ['weight_grams', 'code', 'depot'] });
    expect(lists).toEqual((await app.get('/_meta/parcels')).body.lists);
    expect(form).toEqual((await app.get('/parcels/form')).body.layout);
  });
});
