import { Collection, type Opt, type Rel } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Injectable } from '@nestjs/common';
import { type CreateContext, refineEntities, RefineField, RefineHooks, RefineResource, Relation } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { importFile, resetWarehouse, stored, TYPES, warehouse } from '../../fixtures/warehouse.js';
import { describeOnAdapters, useApp } from '../../support/index.js';

@Entity()
@RefineResource({ softDelete: 'deletedAt' })
class Branch {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) name!: string;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Branch, { nullable: true }) @Relation() parent?: Branch;
  @OneToMany(() => Branch, 'parent') @Relation() children = new Collection<Branch>(this);
}

@Entity()
@RefineResource()
class Basket {
  @PrimaryKey() id!: number;
  @OneToMany(() => Fruit, 'basket') @Relation({ nested: true }) fruits = new Collection<Fruit>(this);
}

@Entity()
@RefineResource()
class Fruit {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @ManyToOne(() => Basket) basket!: Rel<Basket>;
}

@Entity()
@RefineResource()
class Clause {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property({ type: 'integer', version: true }) version!: Opt<number>;
}

@Entity()
@RefineResource()
class Login {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ writeOnly: true }) password?: string;
  @Property({
    type: 'datetime',
    length: 3,
    onCreate: () => new Date('2020-01-01T10:00:00.500Z'),
    onUpdate: () => new Date(),
  })
  updatedAt!: Opt<Date>;
}

@Entity()
@RefineResource()
class Parcel {
  @PrimaryKey() id!: number;
  @Property() text!: string;
}

/** Holds an import at the row that says `wait`. */
let gate = { reached: () => {}, opened: Promise.resolve() };

@Injectable()
@RefineHooks(Parcel)
class ParcelHooks {
  async beforeCreate({ input }: CreateContext<Parcel>) {
    if (input.text !== 'wait') return;
    gate.reached();
    await gate.opened;
  }
}

describeOnAdapters('what an import means', (adapter) => {
  const app = useApp({
    adapter,
    entities: [...warehouse, ...refineEntities, Basket, Fruit, Branch, Clause, Login, Parcel],
    providers: [ParcelHooks],
    refine: { idempotency: true },
  });
  const send = (resource: string, raw: string | Uint8Array, query = '', type = TYPES.csv) =>
    app.request('POST', `/${resource}/import?${query}`, { raw, headers: { 'content-type': type } });
  const exported = async (resource: string, query = '') => (await app.get(`/${resource}/export?${query}`)).text;
  const error = (row: number, column: string, message: string) => ({
    row,
    column,
    message: expect.stringContaining(message),
  });
  /** Each branch's name, with that of its parent. */
  const tree = async (): Promise<Record<string, string | null>> => {
    const { body } = await app.get('/branches?pagination=false&fields=name,parent.name');
    return Object.fromEntries(body.data.map(({ name, parent }: Branch) => [name, parent?.name ?? null]));
  };

  beforeEach(() => resetWarehouse(app));

  it.each([
    ['01067', '1067'],
    ['1.10', '1.1'],
    ['+4935112345', '4935112345'],
    ['1E5', '100000'],
  ])('does not update the text %s to the %s that a spreadsheet makes of it', async (text, saved) => {
    await importFile(app, `sku,name,note\na,A,${text}\nb,B,12`);
    const file = `sku,name,Note\na,Edited,${saved}\nb,B,13`;
    const { body } = await importFile(app, file, 'onConflict=update&key=sku&atomic=false');
    expect(body.errors).toMatchObject([{ ...error(2, 'Note', `"${text}"`), question: { parameter: 'columns' } }]);
    expect(await stored(app, 'note')).toEqual([{ note: text }, { note: '13' }]);
    await importFile(app, file, 'onConflict=overwrite&key=sku');
    expect(await stored(app, 'note')).toEqual([{ note: saved }, { note: '13' }]);
  });

  describe('the report', () => {
    beforeEach(() => importFile(app, 'sku,name,price,maker,labels\na,A,1.5,1,1\nb,B,2,1,1'));
    const FILE =
      'sku,name,price,maker.email,labels\na,A,1.50,ada@example.com,1\nb,Bee,2,bo@example.com,2\nc,C,,,\nd,,,,';

    it('counts each outcome, and previews old and new values', async () => {
      const summary = {
        total: 4,
        succeeded: 3,
        failed: 1,
        created: 1,
        updated: 1,
        unchanged: 1,
        skipped: 0,
        refused: 1,
      };
      const { body } = await importFile(app, FILE, 'onConflict=update&key=sku&dryRun=true');
      expect(body.summary).toEqual(summary);
      expect(body.preview).toMatchObject([
        { _row: 2, _outcome: 'unchanged' },
        { _row: 3, _outcome: 'updated', name: 'Bee', maker: { email: 'bo@example.com' } },
        { _row: 4, _outcome: 'created' },
        { _row: 5, _outcome: 'refused' },
      ]);
      expect(body.preview[1]._old).toEqual({ name: 'B', maker: { email: 'ada@example.com' }, labels: [1] });
      expect((await importFile(app, FILE, 'onConflict=update&key=sku&atomic=false')).body.summary).toEqual(summary);
    });

    it('counts the rows that it passes over as skipped', async () => {
      const { body } = await importFile(app, 'sku,name\na,X\nb,Y', 'onConflict=ignore&key=sku');
      expect(body.summary).toMatchObject({ total: 2, created: 0, updated: 0, skipped: 2 });
    });

    it('previews a change that comes after many unchanged rows', async () => {
      const rows = Array.from({ length: 30 }, (_, at) => `s${at},N`).join('\n');
      await importFile(app, `sku,name\n${rows}`);
      const { body } = await importFile(app, `sku,name\n${rows}\na,New`, 'onConflict=update&key=sku&dryRun=true');
      expect(body.preview.at(-1)).toMatchObject({ _row: 32, name: 'New', _old: { name: 'A' } });
    });

    it('shows no write-only value, in the preview or among the refused rows', async () => {
      for (const [file, type] of [
        ['text,Password\nA,hunter2\n,hunter3', TYPES.csv],
        ['[{"text":"A","password":"hunter2"},{"password":"hunter3"}]', TYPES.json],
      ] as const) {
        const { body, text } = await send('logins', file, 'dryRun=true&refusedRows=true', type);
        expect(body.preview[0].password).toBe('••••••••');
        expect(body.refusedRows.text).toContain('must be entered again');
        expect(text).not.toContain('hunter');
      }
    });

    it('gives the refused rows as a file that can be mended and sent again', async () => {
      const file = 'name;stock;price\nFine;1;2,5\n=1+1;many;1,5\n"a;b";-1;';
      const { refusedRows } = (await importFile(app, file, 'atomic=false&refusedRows=true')).body;
      expect(refusedRows).toMatchObject({ format: 'csv', rows: 2 });
      expect(refusedRows.text).toContain(
        "_problems;name;stock;price\r\nstock must be a whole number;'=1+1;many;1,5\r\n",
      );
      const again = await importFile(app, refusedRows.text.replace('many', '3'), 'atomic=false&refusedRows=true');
      expect(again.body.refusedRows.text).toMatch(/^_problems;name;stock;price\r\n[^;]+;"a;b";-1;\r\n$/);
      expect((await stored(app, 'name,stock')).at(-1)).toEqual({ name: '=1+1', stock: 3 });
    });
  });

  describe('ids and keys', () => {
    it('refuses an export that comes back, unless it is told what to do', async () => {
      await importFile(app, 'name\nA\nB');
      const file = `${await exported('products', 'fields=name')},C\r\n`;
      expect((await importFile(app, file)).body.rows).toMatchObject([
        error(2, 'id', 'onConflict'),
        error(3, 'id', 'exists'),
      ]);
      expect((await importFile(app, file, 'onConflict=update')).body.summary).toMatchObject({
        created: 1,
        unchanged: 2,
      });
      expect((await importFile(app, file, 'onConflict=copy')).body.summary).toMatchObject({ created: 3 });
      expect((await stored(app, 'name')).map(({ name }) => name).join('')).toBe('ABCABC');
    });

    it.each(['', 'onConflict=update'])(
      'does not take a record that it has just made for a later row, with %j',
      async (query) => {
        const rows = Array.from({ length: 300 }, (_, at) => `${300 - at},N${at}`).join('\n');
        expect((await send('clauses', `id,text\n${rows}`, query)).body.summary).toMatchObject({ created: 300 });
      },
    );

    it.each([
      ['sku,name\na,First\nb,B\na,Second', 'onConflict=update&key=sku', 'sku'],
      ['sku,name\na,First\nb,B\na,Second', 'onConflict=ignore&key=sku', 'sku'],
      ['id,name\n7,First\n8,B\n7,Second', '', 'id'],
    ])('refuses the second row with one key in %j', async (file, query, column) => {
      const { body } = await importFile(app, file, `${query}&atomic=false`);
      expect(body.errors).toEqual([error(4, column, 'same as in row 2')]);
      expect(await stored(app, 'name')).toEqual([{ name: 'First' }, { name: 'B' }]);
    });

    it('copies nested children with their parent', async () => {
      await app.post('/baskets', { fruits: [{ name: 'Fig' }] });
      const file = await exported('baskets', 'format=json&include=fruits');
      expect((await send('baskets', file, 'onConflict=update', TYPES.json)).body.summary).toMatchObject({
        unchanged: 1,
      });
      await send('baskets', file, 'onConflict=copy', TYPES.json);
      expect((await app.get('/fruits?sort=id')).body.data).toMatchObject(
        [1, 2].map((id) => ({ name: 'Fig', basket: { id } })),
      );
    });

    it('finds a repeated key many batches later', async () => {
      const rows = Array.from({ length: 3_000 }, (_, at) => `${at + 1},N`).join('\n');
      expect((await send('clauses', `id,text\n${rows}\n5,Again`)).body.rows).toMatchObject([
        error(3_002, 'id', 'row 6'),
      ]);
    });

    it.each([
      ['id,name\n1,New', ''],
      ['id,name\n1,New', 'onConflict=update'],
      ['name\nOld', 'onConflict=ignore&key=name'],
    ])('refuses the row of a trashed record in %j with %j', async (file, query) => {
      await send('branches', 'name\nOld');
      await app.delete('/branches/1');
      expect((await send('branches', file, query)).body.rows).toMatchObject([
        { message: expect.stringContaining('deleted') },
      ]);
    });
  });

  describe('links between rows', () => {
    beforeEach(() => send('branches', 'name\nUnrelated'));

    it.each([
      ['id,name,parent\n1,Tools,\n2,Saws,1\n3,Blades,2', 'onConflict=copy'],
      ['id,name,parent\n3,Blades,2\n2,Saws,1\n1,Tools,', 'onConflict=copy'],
      ['id,name,parent\n3,Blades,2\n2,Saws,1\n1,Tools,', 'onConflict=update&key=name'],
      ['id,name,parent\n4,Blades,3\n3,Saws,2\n2,Tools,', ''],
      ['name,parent.name\nBlades,Saws\nSaws,Tools\nTools,', 'atomic=false'],
      ['id,name,parent,children\n1,Tools,,2\n2,Saws,1,3\n3,Blades,2,', 'onConflict=copy'],
    ])('keeps those of %j with %j', async (file, query) => {
      expect((await send('branches', file, query)).body).toMatchObject({ errors: [], summary: { created: 3 } });
      expect(await tree()).toEqual({ Unrelated: null, Tools: null, Saws: 'Tools', Blades: 'Saws' });
    });

    it('keeps a cycle, a link to the row itself, and one to a stored record', async () => {
      const file = 'id,name,parent\n5,Leaf,6\n6,A,7\n7,B,6\n8,Self,8\n9,Guest,1';
      expect((await send('branches', file)).body.summary).toMatchObject({ created: 5 });
      expect(await tree()).toMatchObject({ Leaf: 'A', A: 'B', B: 'A', Self: 'Self', Guest: 'Unrelated' });
      const again = await send('branches', await exported('branches', 'include=parent,children'), 'onConflict=update');
      expect(again.body.summary).toMatchObject({ unchanged: 6 });
    });

    it('refuses the rows below a refused one, and all of a cycle', async () => {
      const file = 'id,name,parent\n1,Tools,\n2,Saws,1\n6,,7\n7,B,6';
      expect((await send('branches', file, 'atomic=false')).body.errors).toMatchObject([
        error(2, 'id', 'exists'),
        error(3, 'parent', 'row 2, which is refused'),
        error(4, 'name', 'is required'),
        error(5, 'parent', 'row 4, which is refused'),
      ]);
      expect(await tree()).toEqual({ Unrelated: null });
    });

    it('does not take a record that it has just made for one that the file lacks', async () => {
      const { body } = await send('branches', 'id,name,parent\n8,Tools,\n9,Orphan,2', 'atomic=false');
      expect(body.errors).toEqual([error(3, 'parent', 'does not exist')]);
    });

    it('refuses a second row with the id that links go by, whatever the key', async () => {
      const { body } = await send('branches', 'id,name,parent\n7,A,\n7,B,\n8,C,7', 'onConflict=update&key=name');
      expect(body.rows).toEqual([error(3, 'id', 'same as in row 2')]);
    });

    it('gives a refused row the id that its parent has got, so that it can be sent again', async () => {
      const file = 'id,name,parent\n9,,1\n1,Tools,';
      const refused = async (query: string): Promise<string> =>
        (await send('branches', file, `onConflict=copy&atomic=false&refusedRows=true&${query}`)).body.refusedRows.text;
      await send('branches', (await refused('')).replace(',9,,', ',9,Saws,'));
      expect(await tree()).toEqual({ Unrelated: null, Tools: null, Saws: 'Tools' });
      await app.patch('/branches/2', { name: 'Renamed' });
      expect(await refused('dryRun=true')).toContain(',9,,the id of the former row 3');
    });

    it('does not let a copy take the children of its original', async () => {
      await send('branches', 'name,parent\nChild,1');
      const { body } = await send('branches', 'id,name,children\n1,Copy,2', 'onConflict=copy');
      expect(body.rows).toMatchObject([error(2, 'children', 'taken away')]);
    });

    it('reads the file again when more rows wait than it holds', async () => {
      const rows = Array.from({ length: 5_600 }, (_, at) => `N${at},Last`).join('\n');
      expect((await send('branches', `name,parent.name\n${rows}\nLast,`)).body.summary).toMatchObject({
        created: 5_601,
      });
      expect((await app.get('/branches/2/children?pageSize=1')).body.total).toBe(5_600);
    });

    it('lets a parent be renamed though its children still give the old name', async () => {
      const rows = Array.from({ length: 300 }, (_, at) => `N${at},1`).join('\n');
      await send('branches', `name,parent\n${rows}`);
      const file = (await exported('branches', 'sort=id&fields=name,parent.name')).replace('Unrelated', 'Root');
      expect((await send('branches', file, 'onConflict=update')).body.summary).toMatchObject({
        updated: 1,
        unchanged: 300,
      });
    });
  });

  describe.each([
    ['clauses', 'version', 'csv'],
    ['clauses', 'version', 'json'],
    ['logins', 'updatedAt', 'csv'],
    ['logins', 'updatedAt', 'json'],
  ] as const)('one of %s whose %s has moved on since an export as %s', (resource, column, format) => {
    it('is a conflict, unless the row changes nothing or may overwrite', async () => {
      await send(resource, 'text\nOne\nTwo');
      const file = (await exported(resource, `sort=id&format=${format}`)).replace('Two', 'Mine');
      await app.patch(`/${resource}/1`, { text: 'Theirs' });
      const texts = async () => (await app.get(`/${resource}?sort=id`)).body.data.map(({ text }: Clause) => text);
      const sendWith = async (query: string) => (await send(resource, file, query, TYPES[format])).body;

      const { errors } = await sendWith('onConflict=update&atomic=false');
      expect(errors).toMatchObject([error(format === 'csv' ? 2 : 1, column, 'onConflict=overwrite')]);
      expect(await texts()).toEqual(['Theirs', 'Mine']);
      expect((await sendWith('onConflict=update&dryRun=true')).summary).toMatchObject({ refused: 1, unchanged: 1 });
      expect((await sendWith('onConflict=overwrite')).summary).toMatchObject({ updated: 1, unchanged: 1 });
      expect(await texts()).toEqual(['One', 'Mine']);
    });
  });

  it.each([
    ['10:00:00', 0],
    ['09:59:59', 1],
  ])('takes a time of update that has lost its fraction, %s, as %i conflicts', async (time, refused) => {
    await send('logins', 'text\nOne');
    const { body } = await send(
      'logins',
      `id,text,updatedAt\n1,Two,2020-01-01T${time}Z`,
      'onConflict=update&dryRun=true',
    );
    expect(body.summary.refused).toBe(refused);
  });

  describe('a column that is not written', () => {
    beforeEach(() => importFile(app, 'name,maker,labels\nA,1,"1, 2"'));
    const edited = async (from: string, to: string, format: 'csv' | 'json' = 'csv', query = '') => {
      const file = await exported('products', `format=${format}&fields=name,views,maker.name,maker.email,labels.name`);
      expect(file).toContain(from);
      return (await importFile(app, file.replace(from, to), `onConflict=update&dryRun=true&${query}`, TYPES[format]))
        .body;
    };

    it.each([
      ['Ada', 'Eve', 'csv', 'maker.name'],
      ['ada@', 'eve@', 'csv', 'maker.email'],
      ['A,0', 'A,9', 'csv', 'views'],
      ['red, blue', 'red', 'csv', 'labels.name'],
      ['Ada', 'Eve', 'json', 'maker.name'],
      ['"views":0', '"views":9', 'json', 'views'],
    ] as const)('refuses %s changed to %s in %s, unless it is skipped', async (from, to, format, column) => {
      const question = { parameter: 'columns', choices: [{ value: `${column}:` }] };
      expect((await edited(from, to, format)).errors).toMatchObject([{ column, question }]);
      expect((await edited(from, to, format, `columns[]=${column}:`)).errors).toEqual([]);
    });

    it('takes the value of the old link or of the new one', async () => {
      for (const name of ['Ada', 'Bo', '']) {
        const { body } = await importFile(app, `id,maker,maker.name\n1,2,${name}`, 'onConflict=update&dryRun=true');
        expect(body.summary).toMatchObject({ updated: 1 });
      }
    });

    it('refuses a value that a new record does not get, but not the read-only values of a copy', async () => {
      const { body } = await importFile(
        app,
        'id,name,views,maker,maker.name\n,B,7,,\n,C,0,1,Eve\n1,D,7,1,Ada',
        'onConflict=copy&atomic=false',
      );
      expect(body.errors).toMatchObject([error(2, 'views', 'stored "0"'), error(3, 'maker.name', 'stored "Ada"')]);
      expect([body.ignoredColumns, await stored(app, 'name')]).toEqual([
        ['views', 'maker.name'],
        [{ name: 'A' }, { name: 'D' }],
      ]);
    });
  });

  describe('a named import', () => {
    it('tells its progress, and stores nothing once cancelled, even with atomic=false', async () => {
      const id = `first-import-on-${adapter}`;
      let open!: () => void;
      const reached = new Promise<void>((resolve) => {
        gate = { reached: resolve, opened: new Promise((opened) => (open = opened)) };
      });
      const answer = send('parcels', `text\n${'a\n'.repeat(250)}wait\n`, `atomic=false&importId=${id}`);
      await reached;
      const progress = await app.get(`/_imports/${id}`);
      await app.request('DELETE', `/_imports/${id}`, { headers: { 'idempotency-key': id } });
      open();
      expect(progress.body).toEqual({ running: true, done: 250, total: 251 });
      expect((await answer).body.message).toContain('cancelled');
      expect([(await app.get('/parcels')).body.total, (await app.get(`/_imports/${id}`)).body.running]).toEqual([
        0,
        false,
      ]);
    });

    it('is stopped by a cancel that overtook it', async () => {
      const id = `second-import-on-${adapter}`;
      await app.delete(`/_imports/${id}`);
      expect((await send('parcels', 'text\na', `importId=${id}`)).status).toBe(400);
      expect((await send('parcels', 'text\na', 'importId=short')).body.message).toContain('16 to 64');
      expect((await app.get('/parcels')).body.total).toBe(0);
    });
  });

  it('refuses 20,000 invalid rows without a statement for each', async () => {
    app.statements.clear();
    const { body } = await send('clauses', `text,version\n${',1\n'.repeat(20_000)}`, 'atomic=false');
    expect([body.summary.refused, body.errors.length, body.truncated]).toEqual([20_000, 1_000, true]);
    expect(app.statements.length).toBeLessThan(400);
  });
});
