import { randomUUID } from 'node:crypto';
import { Collection, type Opt, type Ref } from '@mikro-orm/core';
import {
  Entity,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
  SerializedPrimaryKey,
} from '@mikro-orm/decorators/legacy';
import {
  Action,
  type ActionContext,
  getResourceToken,
  refineEntities,
  RefineHooks,
  RefineResource,
  type ResourceService,
  signedIn,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { ada, auth, bob } from '../fixtures/callers.js';
import { DATABASE, dataOf, expectRefusal, idsOf, useApp } from '../support/index.js';

const open = {
  relations: 'all',
  filterable: 'all',
  sortable: 'all',
  access: { read: signedIn, write: signedIn, audit: signedIn },
} as const;

@Entity({ abstract: true })
abstract class Keyed {
  id!: string;
}
if (DATABASE === 'mongodb') {
  PrimaryKey({ type: 'ObjectId' })(Keyed.prototype, '_id' as never);
  SerializedPrimaryKey({ type: 'string' })(Keyed.prototype, 'id');
} else PrimaryKey({ type: 'uuid', onCreate: () => randomUUID() })(Keyed.prototype, 'id');

@Entity()
@RefineResource({ ...open, owner: 'userId' })
class Firm extends Keyed {
  @Property({ type: 'integer' }) userId!: number;
  @Property({ type: 'string', unique: true, hidden: true, onCreate: () => randomUUID() }) vat!: Opt<string>;
  @OneToMany(() => Bill, 'issuer') bills = new Collection<object>(this);
  @OneToOne(() => Logo, 'holder') logo?: object;
}

@Entity()
@RefineResource(open)
class Club extends Keyed {
  @OneToOne(() => Logo, 'holder') logo?: object;
}

@Entity()
@RefineResource(open)
class Logo extends Keyed {
  @OneToOne(() => [Firm, Club], { owner: true, nullable: true }) holder?: Firm | Club;
}

@Entity()
@RefineResource({ ...open, owner: 'issuer.userId' })
class Bill extends Keyed {
  @Property({ type: 'integer', version: true }) version!: Opt<number>;
  @Property({ type: 'boolean', default: false }) paid!: Opt<boolean>;
  @ManyToOne(() => Firm, { targetKey: 'vat', ref: true }) issuer!: Ref<Firm>;
  @ManyToOne(() => [Firm, Club], { ref: true, nullable: true }) payer?: Ref<Firm | Club>;
}

@RefineHooks(Bill)
class BillActions {
  @Action()
  pay({ record }: ActionContext<Bill>) {
    record.paid = true;
  }
}

describe('links by a unique column and polymorphic ones, between records with generated keys', () => {
  const app = useApp({
    entities: [...refineEntities],
    resources: [Firm, Club, Logo, Bill],
    providers: [BillActions],
    refine: { auth, audit: true, cache: { ttl: 60 } },
  });
  const read = (path: string) => dataOf(app.get(path, ada));
  const create = (path: string, body: object = {}) => dataOf(app.post(path, body, ada));
  let firm: string, club: string, bill: string;

  beforeEach(async () => {
    await app.reset();
    firm = (await create('/firms')).id;
    club = (await create('/clubs')).id;
    bill = (await create('/bills', { issuer: firm, payer: { resource: 'clubs', id: club } })).id;
  });

  it('are read, filtered and kept from other owners', async () => {
    const shown = await read(`/bills/${bill}?include=issuer,payer`);
    expect(shown).toMatchObject({ version: 1, payer: { resource: 'clubs', id: club }, payerClub: { logo: null } });
    expect(shown.issuer).toEqual({ id: firm, userId: 1, logo: null });
    expect(idsOf(await read(`/bills?issuer=${firm}&payerClub=${club}&sort=issuer,payerClub`))).toEqual([bill]);
    expect(idsOf((await read(`/firms/${firm}?include=bills`)).bills)).toEqual([bill]);
    expect(await dataOf(app.get('/bills', bob))).toEqual([]);
    await expectRefusal(app, 422, () => app.post('/logos', { holder: { resource: 'firms', id: firm } }, bob));
  });

  it('stay as they are in an action, which raises the version once', async () => {
    await create(`/bills/${bill}/actions/pay`);
    await create(`/bills/${bill}/actions/pay`);
    expect(await read(`/bills/${bill}`)).toMatchObject({
      paid: true,
      version: 2,
      issuer: { id: firm },
      payerClub: { id: club },
    });
  });

  it('can be one-to-one', async () => {
    const { id } = await create(`/firms/${firm}/logo`);
    expect((await read(`/firms/${firm}`)).logo).toEqual({ id });
    await dataOf(app.patch(`/clubs/${club}`, { logo: id }, ada));
    expect((await read(`/firms/${firm}`)).logo).toBeNull();
    expect((await read(`/logos/${id}`)).holder).toEqual({ resource: 'clubs', id: club });
    await dataOf(app.delete(`/logos/${id}`, ada));
    await dataOf(app.delete(`/clubs/${club}`, ada));
  });

  it("take an entity from the app's code, and are logged", async () => {
    const bills = app.app.get<ResourceService<Bill>>(getResourceToken(Bill)).asSystem();
    await bills.update(bill, { payer: await app.em().findOneOrFail(Firm, firm) } as never);
    const [entry] = await read(`/_audit?resource=bills&recordId=${bill}`);
    expect(entry.after).toMatchObject({ payerFirm: { id: firm }, payerClub: null });
  });
});
