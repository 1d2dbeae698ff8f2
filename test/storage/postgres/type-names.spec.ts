import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { useApp } from '../../support/index.js';

@Entity()
@RefineResource()
class Point {
  @PrimaryKey() id!: number;
  @Property() label!: string;
}

const app = useApp({ entities: [Point] });

it("inserts into a table that is named like one of PostgreSQL's types", async () => {
  const points = [{ label: 'a' }, { label: 'b' }];
  expect((await app.post('/points/batch', points)).body.data).toMatchObject(points);
});
