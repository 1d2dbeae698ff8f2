import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsInt, IsString } from 'class-validator';
import {
  Action,
  type ActionContext,
  type ContextOf,
  InjectResource,
  refineEntities,
  RefineField,
  RefineHooks,
  RefineResource,
  type ResourceService,
  signedIn,
  type Store,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { useApp } from '../../support/index.js';
import { follow } from '../../support/live.js';
import { ada, SECRET, upload, useFolder } from '../files/support.js';
import { connect } from './support.js';

type Stored = { id?: string; text?: string };

class PlainStore implements Store<Stored> {
  records: Stored[] = [];
  find() {
    return this.records;
  }
  create(record: Stored) {
    this.records = [...this.records, record];
    return record;
  }
}

class UndoingStore extends PlainStore {
  async transaction<R>(work: () => Promise<R>) {
    const before = this.records;
    try {
      return await work();
    } catch (error) {
      this.records = before;
      throw error;
    }
  }
}

const [plain, undoing] = [new PlainStore(), new UndoingStore()];

@RefineResource({ store: plain, operations: ['list', 'create'] })
class Letter {
  @IsString() @RefineField({ readOnly: false }) id!: string;
}

@RefineResource({ store: undoing, operations: ['list', 'create'] })
class Receipt {
  @IsString() @RefineField({ readOnly: false }) id!: string;
}

@Entity()
@RefineResource()
class Order {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) code!: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ file: true }) scan?: string;
}

@Entity()
@RefineResource()
class Parcel {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Order, { deleteRule: 'cascade' }) order!: Order;
}

class Shipment {
  @IsInt() parcels!: number;
}

const happened: string[] = [];

@RefineHooks(Order)
class OrderHooks {
  constructor(
    @InjectResource(Parcel) private readonly parcels: ResourceService<Parcel>,
    @InjectResource(Receipt) private readonly receipts: ResourceService<Receipt>,
  ) {}

  async afterCreate({ record, afterCommit }: ContextOf<Order, 'afterCreate'>) {
    await this.parcels.create({ order: record.id });
    if (record.code === 'paid') await this.receipts.create({ id: 'paid' });
    afterCommit(() => happened.push(`created ${record.code}`));
  }

  afterUpdate({ afterCommit }: ContextOf<Order, 'afterUpdate'>) {
    afterCommit(() => happened.push('updated'));
  }

  @Action({ input: Shipment, access: ({ record }) => record.code !== 'held' })
  ship({ record }: ActionContext<Order>) {
    happened.push(`shipped ${record.code}`);
  }
}

describe('a dry run through MCP', () => {
  const folder = useFolder();
  const app = useApp({
    entities: [...refineEntities, Order, Parcel],
    providers: [OrderHooks],
    refine: {
      resources: [Order, Parcel, Letter, Receipt],
      auth: { jwt: { secret: SECRET } },
      defaults: { access: { read: signedIn, write: signedIn, audit: signedIn } },
      mcp: { writes: true },
      files: { folder: folder.path },
      audit: true,
      live: true,
    },
  });
  const dryRuns = async () => {
    const { use, fail } = await connect(`${app.url}/mcp`, ada);
    const dry = (call: typeof use) => (tool: string, args: object) =>
      call(tool, { resource: 'orders', ...args, dryRun: true });
    return { use: dry(use), fail: dry(fail), really: use };
  };
  const tables = async () => {
    const rows = [];
    for (const entity of ['Order', 'Parcel', 'RefineFile', 'RefineAuditEntry']) rows.push(await app.db.rows(entity));
    return [rows, folder.names()];
  };

  beforeEach(async () => {
    await app.reset();
    await app.post('/orders', { code: 'first', scan: await upload(app) }, ada);
    await app.post('/orders', { code: 'held' }, ada);
    happened.length = 0;
    undoing.records = [];
  });

  it('answers as the write would, and leaves no row, entry, file, event or callback', async () => {
    const { use } = await dryRuns();
    const scan = await upload(app);
    const before = await tables();
    const stream = await follow(`${app.url}/_live`, ada.token);

    expect(await use('create', { data: { code: 'new', scan } })).toMatchObject({
      data: { code: 'new', scan },
      dryRun: true,
    });
    expect(await use('update', { id: 1, data: { scan } })).toEqual({
      data: { id: 1, code: 'first', scan },
      dryRun: true,
    });
    expect(await use('delete', { id: 1 })).toEqual({
      data: { id: 1 },
      dryRun: true,
      effects: [{ effect: 'delete', resource: 'parcels', label: 'Parcels', count: 1 }],
    });

    expect([await tables(), happened]).toEqual([before, []]);
    await app.patch('/orders/2', { code: 'last' }, ada);
    expect(await stream.until('orders updated 2')).toEqual(['orders updated 2']);
  });

  it('is refused as the write would be, by the database too', async () => {
    const { fail } = await dryRuns();
    expect((await fail('create', { data: { code: 'first' } })).code).toBe('unique_violation');
    expect((await fail('update', { id: 1, data: { code: null } })).errors).toHaveProperty('code');
    expect((await fail('delete', { id: 9 })).code).toBe('not_found');
  });

  it("checks an action's input and rule, and never calls its method", async () => {
    const { use, fail, really } = await dryRuns();
    const ship = { action: 'ship', id: 1, data: { parcels: 1 } };
    expect(await use('run_action', ship)).toEqual({ data: null, dryRun: true });
    expect((await fail('run_action', { ...ship, data: {} })).errors).toHaveProperty('parcels');
    expect((await fail('run_action', { ...ship, id: 2 })).code).toBe('forbidden');
    expect((await fail('run_action', { ...ship, id: 9 })).code).toBe('not_found');
    expect(happened).toEqual([]);
    await really('run_action', { resource: 'orders', ...ship });
    expect(happened).toEqual(['shipped first']);
  });

  it("is undone by a store of the app's, or refused where a store would keep a write", async () => {
    const { use, fail } = await dryRuns();
    const before = await tables();
    expect((await use('create', { resource: 'receipts', data: { id: 'a' } })).data).toEqual({ id: 'a' });
    expect((await fail('create', { resource: 'letters', data: { id: 'a' } })).message).toMatch(/letters cannot undo/);
    expect((await fail('create', { data: { code: 'paid' } })).message).toMatch(/also writes to receipts/);
    expect([plain.records, undoing.records, await tables()]).toEqual([[], [], before]);
  });

  it("is not what a real write gets, whose hook's changes have come through MCP too", async () => {
    const { really } = await dryRuns();
    await really('create', { resource: 'orders', data: { code: 'paid' } });
    expect([happened, undoing.records]).toEqual([['created paid'], [{ id: 'paid' }]]);
    const { data } = (await app.get('/_audit?transport=mcp&sort=resource', ada)).body;
    expect(data.map(({ resource }) => resource)).toEqual(['orders', 'parcels', 'receipts']);
  });
});
