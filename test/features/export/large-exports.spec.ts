import { Collection, type Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Injectable } from '@nestjs/common';
import { RefineHooks, RefineResource, Relation } from 'nestjs-refine';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { useApp } from '../../support/index.js';

@Entity()
@RefineResource({ sortable: ['name'], filterable: ['id'], limits: { answerRows: 600 } })
class Shelf {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @OneToMany(() => Box, 'shelf') @Relation() boxes = new Collection<Box>(this);
}

@Entity()
@RefineResource()
class Box {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @ManyToOne(() => Shelf, { ref: true }) shelf!: Ref<Shelf>;
}

let onBatch: (() => Promise<unknown>) | undefined;

@Injectable()
@RefineHooks(Shelf)
class ShelfHooks {
  async afterList() {
    await onBatch?.();
  }
}

const SHELVES = 1_200;
const nameOf = (id: number) => `shelf ${String((id * 7) % SHELVES).padStart(4, '0')}`;
const ids = (count: number) => Array.from({ length: count }, (_, index) => index + 1);

describe('an export of many batches', () => {
  const app = useApp({ entities: [Shelf, Box], providers: [ShelfHooks] });
  const exported = async (query: string) => (await app.get(`/shelves/export?format=json&${query}`)).body;

  beforeAll(async () => {
    await app.db.load(
      Shelf,
      ids(SHELVES).map((id) => ({ id, name: nameOf(id) })),
    );
    // The first shelves are empty, so the batches must get smaller on the way.
    await app.db.load(
      Box,
      ids(1_800).map((id) => ({ id, name: 'box', shelf: 201 + (id % 30) })),
    );
  });
  beforeEach(() => void (onBatch = undefined));

  it('makes its batches smaller where an include brings many rows', async () => {
    const shelves = await exported('include=boxes&filter[id][lte]=300');
    expect(shelves.map(({ id }) => id)).toEqual(ids(300));
    expect(shelves.map(({ boxes }) => boxes.length)).toEqual(ids(300).map((id) => (id > 200 && id <= 230 ? 60 : 0)));
  });

  it('sorts its rows once, and not for each batch', async () => {
    const sorts = async (rows: number) => {
      app.statements.clear();
      expect(await exported(`sort=-name&filter[id][lte]=${rows}`)).toHaveLength(rows);
      return [...app.statements].filter((statement) => /(order by|\$sort).*name/.test(statement)).length;
    };
    const few = await sorts(300);
    expect(few).toBeGreaterThan(0);
    expect(await sorts(SHELVES)).toBe(few);
  });

  it('holds the rows of one moment, whatever is changed meanwhile', async () => {
    const before = await exported('sort=name');
    const [first, last, nextToLast] = [before[0], before.at(-1), before.at(-2)];
    let started!: () => void;
    const changes = new Promise<void>((resolve) => (started = resolve)).then(() =>
      Promise.all([
        app.patch(`/shelves/${last.id}`, { name: 'a first name' }),
        app.patch(`/shelves/${first.id}`, { name: 'z last name' }),
        app.delete(`/shelves/${nextToLast.id}`),
      ]),
    );
    // Where there is one connection, the changes wait for the export.
    onBatch = () => {
      onBatch = undefined;
      started();
      return Promise.race([changes, new Promise((resolve) => setTimeout(resolve, 1_500))]);
    };
    expect(await exported('sort=name')).toEqual(before);
    expect((await changes).map(({ status }) => status)).toEqual([200, 200, 204]);
  });
});
