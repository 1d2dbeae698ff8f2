import { Collection, type Opt, PrimaryKeyProp, type Ref, type Rel } from '@mikro-orm/core';
import {
  Entity,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
  Unique,
} from '@mikro-orm/decorators/legacy';
import { IsString } from 'class-validator';
import {
  anyone,
  isOwner,
  RefineHooks,
  RefineResource,
  Relation,
  signedIn,
  type UpdateContext,
  where,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { dataOf, describeOnAdapters, expectRefusal, idsOf, useApp } from '../../support/index.js';
import { authenticate } from '../../fixtures/hooked-stories.js';

@Entity()
@RefineResource()
class Country {
  [PrimaryKeyProp]?: 'code';
  @PrimaryKey() code!: string;
  @OneToMany(() => Rate, (rate) => rate.country, { orphanRemoval: true }) @Relation({ nested: true }) rates =
    new Collection<Rate>(this);
  @OneToOne(() => Flag, (flag) => flag.country, { ref: true, nullable: true, orphanRemoval: true })
  @Relation({ nested: true })
  flag?: Ref<Flag> | null;
}

@Entity()
@RefineResource()
class Rate {
  [PrimaryKeyProp]?: ['country', 'year'];
  @ManyToOne(() => Country, { ref: true, primary: true }) @Relation() country!: Ref<Country>;
  @PrimaryKey() year!: number;
  @Property() percent!: number;
}

@Entity()
@RefineResource()
class Flag {
  [PrimaryKeyProp]?: 'country';
  @OneToOne(() => Country, { ref: true, primary: true, owner: true }) @Relation() country!: Ref<Country>;
  @Property() colour!: string;
}

class Signup {
  @IsString() address!: string;
}

@Entity()
@RefineResource({
  dto: { create: { type: Signup, toEntity: ({ address }: Partial<Signup>) => ({ email: address?.toLowerCase() }) } },
})
class Subscriber {
  @PrimaryKey({ type: 'bigint' }) id!: bigint;
  @Property({ unique: true }) email!: string;
  @ManyToMany(() => Rate) @Relation() rates = new Collection<Rate>(this);
}

@Entity()
@Unique({ properties: ['user', 'name'] })
@RefineResource({ owner: 'user' })
class Board {
  @PrimaryKey() id!: number;
  @Property() user!: string;
  @Property() name!: string;
  @OneToMany(() => Pin, (pin) => pin.board) @Relation({ nested: true }) pins = new Collection<Pin>(this);
}

@Entity()
@RefineResource({ access: { read: anyone, create: signedIn, write: isOwner('board.user') } })
class Pin {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Board, { ref: true }) @Relation() board!: Ref<Board>;
}

@Entity()
@RefineResource({ access: { read: anyone, write: isOwner('user') } })
class Recipe {
  @PrimaryKey() id!: number;
  @Property() user!: string;
  @Property({ type: 'integer', default: 0 }) minutes!: Opt<number>;
  @OneToMany(() => Stage, (stage) => stage.recipe, { orphanRemoval: true })
  @Relation({ nested: true, fields: ['minutes', 'countries'] })
  stages = new Collection<Stage>(this);
}

@Entity()
class Stage {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Recipe, { ref: true }) recipe!: Ref<Recipe>;
  @Property() minutes!: number;
  @ManyToMany(() => Country) @Relation() countries = new Collection<Country>(this);
}

@RefineHooks(Recipe)
class Timing {
  async afterUpdate({ em, previous }: UpdateContext<Recipe>) {
    const recipe = await em.findOneOrFail(Recipe, previous.id, { populate: ['stages'] });
    recipe.minutes = recipe.stages.reduce((sum, { minutes }) => sum + minutes, 0);
  }
}

@Entity()
@RefineResource({ access: anyone })
class Driver {
  @PrimaryKey() id!: number;
  @OneToOne(() => Permit, 'driver', { owner: true, nullable: true, orphanRemoval: true })
  @Relation({ nested: true })
  permit?: Rel<Permit>;
  @ManyToOne(() => Permit, { nullable: true }) formerPermit?: Rel<Permit>;
  @OneToOne(() => Photo, { nullable: true, orphanRemoval: true }) @Relation({ nested: true }) photo?: Rel<Photo>;
  @OneToOne(() => Locker, 'driver', { nullable: true, orphanRemoval: true }) @Relation() locker?: Rel<Locker>;
}

/** Its rule goes through the link that an orphan has lost. */
@Entity()
@RefineResource({ softDelete: true, access: { read: anyone, write: anyone, delete: where({ driver: { id: 1 } }) } })
class Permit {
  @PrimaryKey() id!: number;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @OneToOne(() => Driver, 'permit', { nullable: true }) @Relation() driver?: Driver;
}

@Entity()
@RefineResource({ access: anyone })
class Photo {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ access: anyone })
class Locker {
  @PrimaryKey() id!: number;
  @OneToOne(() => Driver, 'locker', { owner: true, nullable: true }) driver?: Driver;
}

const deletedPhotos: number[] = [];

@RefineHooks(Photo)
class PhotoHooks {
  afterDelete({ previous }: { previous: Photo }) {
    deletedPhotos.push(previous.id);
  }
}

describeOnAdapters('writing with unusual keys, and as one of two owners', (adapter) => {
  const app = useApp({
    adapter,
    resources: [Country, Rate, Flag, Subscriber, Board, Pin, Recipe, Driver, Permit, Photo, Locker],
    entities: [Stage],
    providers: [Timing, PhotoHooks],
    refine: { auth: { authenticate } },
  });
  const [ada, bob] = [{ token: 'ada' }, { token: 'bob' }];
  beforeEach(async () => {
    await app.reset();
    const rates = [2025, 2026].map((year) => ({ year, percent: 20 }));
    await dataOf(app.post('/countries', { code: 'no', rates, flag: { colour: 'red' } }, ada));
  });

  describe('`orphanRemoval` on a one-to-one', () => {
    const permits = async () => idsOf(await dataOf(app.get('/permits?sort=id')));
    beforeEach(async () => {
      deletedPhotos.length = 0;
      for (const driver of [1, 2]) {
        await dataOf(app.post('/drivers', { permit: {}, photo: {} }, ada));
        await dataOf(app.post('/lockers', { driver }, ada));
      }
    });

    it('deletes the record that is let go of or replaced, with its hooks', async () => {
      await dataOf(app.patch('/drivers/1', { photo: {}, locker: null }, ada));
      await dataOf(app.patch('/drivers/2', { photo: null }, ada));
      await dataOf(app.post('/drivers/1/photo', {}, ada));
      expect([await app.db.column(Photo, 'id'), deletedPhotos]).toEqual([[4], [1, 2, 3]]);
      expect(await app.db.column(Locker, 'id')).toEqual([2]);
    });

    it('moves it to the trash, under its own rule', async () => {
      const refused = await app.patch('/drivers/2', { permit: null }, ada);
      expect([refused.status, refused.body.errors]).toEqual([403, { permit: ['is not allowed'] }]);
      await dataOf(app.patch('/drivers/1', { permit: null }, ada));
      expect([await permits(), await app.db.column(Permit, 'id')]).toEqual([[2], [1, 2]]);
    });

    it('keeps a record that the same request links elsewhere', async () => {
      const move = [
        { id: 1, photo: null, locker: null, permit: null, formerPermit: 1 },
        { id: 2, photo: 1, locker: 1 },
      ];
      await dataOf(app.patch('/drivers/batch', move, ada));
      expect(await app.db.column(Photo, 'id')).toEqual([1]);
      expect(await app.db.rows(Locker, ['id', 'driver'])).toEqual([{ id: 1, driver: 2 }]);
      await dataOf(app.patch('/permits/2', { driver: 1 }, ada));
      expect(await permits()).toEqual([1, 2]);
    });

    it('lets a delete of the record itself empty the key', async () => {
      await dataOf(app.delete('/photos/1', ada));
      expect([await app.db.column(Driver, 'photo'), deletedPhotos]).toEqual([[null, 2], [1]]);
    });
  });

  describe('keys', () => {
    it("writes children whose key holds the parent's", async () => {
      const rates = [
        { id: 'no~2026', percent: 25 },
        { year: 2027, percent: 30 },
      ];
      const country = await dataOf(
        app.patch('/countries/no?include=rates,flag', { rates, flag: { id: 'no', colour: 'blue' } }, ada),
      );
      expect(country).toMatchObject({
        flag: { colour: 'blue' },
        rates: [{ id: 'no~2026', percent: 25 }, { id: 'no~2027' }],
      });
      await dataOf(app.put('/countries/no', country, ada));
      expect((await dataOf(app.post('/countries/no/rates', { year: 2028, percent: 1 }, ada))).id).toBe('no~2028');
      await dataOf(app.delete('/rates/batch?ids=no~2026,no~2028', ada));
      expect((await dataOf(app.patch('/countries/no', { flag: null }, ada))).flag).toBeNull();
      await dataOf(app.delete('/countries/no', ada));
      expect([await app.db.rows(Rate), await app.db.rows(Flag)]).toEqual([[], []]);
    });

    it('takes the columns of such a key for its id, so the child keeps its row and its links', async () => {
      await dataOf(app.post('/subscribers', { address: 'a' }, ada));
      await dataOf(app.post('/subscribers/1/actions/attach-rates', { ids: ['no~2026'] }, ada));
      const { rates } = await dataOf(
        app.patch('/countries/no?include=rates', { rates: [{ year: 2026, percent: 25 }] }, ada),
      );
      expect(rates).toMatchObject([{ id: 'no~2026', percent: 25 }]);
      expect(idsOf(await dataOf(app.get('/subscribers/1/rates', ada)))).toEqual(['no~2026']);
    });

    it('upserts by a primary key of several columns', async () => {
      const rates = [2026, 2027].map((year) => ({ country: 'no', year, percent: 1 }));
      await dataOf(app.post('/rates/batch?onConflict=update', rates, ada));
      await dataOf(app.post('/rates?onConflict=update', { id: 'no~2025', percent: 1 }, ada));
      expect(await app.db.column(Rate, 'percent')).toEqual([1, 1, 1]);
    });

    it('updates and links a key above 2^53, and never inserts', async () => {
      const id = '9007199254740993';
      await app.db.load(Subscriber, [
        { id, email: 'a' },
        { id: '9007199254740992', email: 'b' },
      ]);
      expect(await dataOf(app.patch('/subscribers/batch', [{ id, address: 'c' }], ada))).toEqual([{ id, email: 'c' }]);
      await dataOf(app.post(`/subscribers/${id}/rates`, { id: 'no~2025' }, ada));
      expect(await app.db.column(Subscriber, 'rates')).toEqual([[], [expect.anything()]]);
      expect(await app.db.column(Subscriber, 'email')).toEqual(['b', 'c']);
    });

    it("finds an upsert's key in what a DTO maps", async () => {
      const upsert = (address: string) => app.post('/subscribers?onConflict=ignore&key=email', { address }, ada);
      expect([(await upsert('Ada@x')).status, (await upsert('ADA@x')).status]).toEqual([201, 200]);
    });
  });

  describe('owners', () => {
    beforeEach(async () => {
      for (const caller of [ada, bob]) await dataOf(app.post('/boards', { name: 'mine', pins: [{}] }, caller));
    });

    it("changes nothing of another's row", async () => {
      await expectRefusal(app, 404, () => app.put('/boards/1', { name: 'x' }, bob));
      await expectRefusal(app, 404, () => app.patch('/boards/batch', { ids: [2, 1], values: { name: 'x' } }, bob));
      await expectRefusal(app, 404, () => app.delete('/boards/batch?ids=1', bob));
      expect(await dataOf(app.post('/boards?onConflict=update', { id: 1, name: 'x' }, bob))).toMatchObject({
        id: 3,
        user: 'bob',
      });
      expect((await dataOf(app.post('/boards?onConflict=update&key=name', { name: 'mine' }, bob))).id).toBe(2);
      expect((await dataOf(app.get('/boards/1', ada))).name).toBe('mine');
    });

    it("neither links to another's private row, nor takes another's public one", async () => {
      const linking = (board: number) => expectRefusal(app, 422, () => app.post('/pins', { board }, bob));
      expect(await linking(1)).toEqual(await linking(99));
      await expectRefusal(app, 403, () => app.post('/boards/2/actions/attach-pins', { ids: [1] }, bob));
      await expectRefusal(app, 403, () => app.patch('/boards/2', { pins: [2, 1] }, bob));
    });

    it('gives no row away', async () => {
      await expectRefusal(app, 403, () => app.patch('/boards/2', { user: 'ada', name: 'x' }, bob));
      await expectRefusal(app, 422, () => app.patch('/pins/2', { board: 1 }, bob));
    });

    it("puts the parent's rule and hooks on a part and on its links", async () => {
      await dataOf(app.post('/recipes', { user: 'ada', stages: [{ minutes: 5, countries: ['no'] }] }, ada));
      await expectRefusal(app, 403, () => app.patch('/recipes/1/stages/1', { minutes: 1 }, bob));
      await expectRefusal(app, 403, () => app.delete('/recipes/1/stages/1/countries/no', bob));
      await expectRefusal(app, 403, () => app.post('/recipes/1/stages/1/countries', { id: 'no' }, bob));
      await expectRefusal(app, 403, () => app.post('/recipes/1/stages/1/countries', { code: 'se' }, bob));
      await dataOf(app.post('/recipes/1/stages', { minutes: 7 }, ada));
      expect((await dataOf(app.get('/recipes/1'))).minutes).toBe(12);
    });
  });
});
