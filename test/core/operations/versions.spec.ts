import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { useApp } from '../../support/index.js';

@Entity()
@RefineResource()
class Seat {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) code!: string;
  @Property() price!: number;
  @Property({ version: true }) version!: number;
}

const app = useApp({ entities: [Seat] });

it('changes a unique column and another one in a batch of versioned records', async () => {
  const seats = (price: number) => [1, 2].map((row) => ({ code: `${row}-${price}`, price }));
  const created = (await app.post('/seats/batch', seats(10))).body.data;
  const changes = seats(20).map((seat, index) => ({ ...seat, id: created[index].id }));
  const { status, body } = await app.patch('/seats/batch', changes);
  expect([status, body.data]).toEqual([200, changes.map((seat) => ({ ...seat, version: 2 }))]);
});
