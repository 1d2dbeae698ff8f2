import { createHash } from 'node:crypto';
import { Collection } from '@mikro-orm/core';
import {
  BeforeCreate,
  BeforeUpdate,
  Entity,
  ManyToMany,
  ManyToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { Exclude, Expose } from 'class-transformer';
import { IsOptional, MinLength } from 'class-validator';
import { anyOf, hasRole, isOwner, RefineField, RefineResource, Relation } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { ada, admin, as, auth, bob, idsOf } from '../../fixtures/callers.js';

const text = () => ({ type: 'string', nullable: true }) as const;
const hashOf = (password: string) => createHash('sha256').update(password).digest('hex');

@Entity()
@RefineResource({
  searchable: ['name', 'rating'],
  groups: ({ user }) => (user?.plan === 'pro' ? ['pro'] : []),
  operations: {
    read: { groups: ['read', 'detail'] },
    create: { groups: { input: ['write', 'signup'] } },
  },
})
class Person {
  @PrimaryKey() id!: number;
  @Property(text()) name?: string;
  @Property(text()) @RefineField({ hidden: true }) internal?: string;
  @Property(text()) @Exclude() excluded?: string;
  @Property({ ...text(), hidden: true }) passwordHash?: string;
  @RefineField({ writeOnly: true }) @IsOptional() @MinLength(8) password?: string;
  @Property(text()) @RefineField({ writeOnly: true }) pin?: string;
  @Property(text()) @RefineField({ readOnly: true }) badge?: string;
  @Property(text()) @RefineField({ immutable: true }) handle?: string;
  @Property(text()) @RefineField({ read: hasRole('admin') }) rating?: string;
  @Property(text()) @RefineField({ write: hasRole('admin') }) level?: string;
  @Property(text()) @RefineField({ read: anyOf(isOwner('id'), hasRole('admin')) }) phone?: string;
  @Property(text()) @RefineField({ groups: ['detail', 'write'] }) bio?: string;
  @Property(text()) @RefineField({ groups: ['signup'] }) referrer?: string;
  @Property(text()) @Expose({ groups: ['pro'] }) insight?: string;
  @Property({ ...text(), groups: ['admin'] }) flag?: string;
  @Property({ type: 'integer', version: true }) version!: number;

  @BeforeCreate()
  @BeforeUpdate()
  hashPassword() {
    if (this.password) this.passwordHash = hashOf(this.password);
  }
}

@Entity()
@RefineResource()
class Report {
  @PrimaryKey() id!: number;
  @Property(text()) title?: string;
  @Property({ type: 'boolean', default: false }) @RefineField({ write: hasRole('admin') }) urgent?: boolean;
  @ManyToOne(() => Person) @Relation() @RefineField({ stamp: 'createdBy' }) createdBy!: Person;
  @Property(text()) @RefineField({ stamp: 'updatedBy' }) updatedBy?: string;
  @ManyToOne(() => Person, { nullable: true }) @Relation() @RefineField({ read: isOwner('createdBy') }) source?: Person;
  @ManyToMany(() => Person) @Relation() @RefineField({ read: isOwner('createdBy') }) witnesses = new Collection<Person>(
    this,
  );
}

describeOnAdapters('fields', (adapter) => {
  const app = useApp({
    adapter,
    entities: [Person, Report],
    refine: { auth, defaults: { filterable: 'all', sortable: 'all' } },
  });
  const SECRETS = ['internal', 'excluded', 'passwordHash', 'pin'];
  const OTHERS = ['name', 'badge', 'handle', 'rating', 'level', 'phone', 'bio', 'referrer', 'insight', 'flag'];
  const stored = async (id = 1) => (await app.db.rows(Person, undefined, { id }))[0]!;
  const keysOf = (record: object) =>
    Object.keys(record).filter((key) => !['id', 'name', 'badge', 'handle', 'level', 'version'].includes(key));

  beforeEach(async () => {
    await app.reset();
    const values = Object.fromEntries([
      ...SECRETS.map((name) => [name, 'secret']),
      ...OTHERS.map((name) => [name, `a ${name}`]),
    ]);
    await app.db.insert(Person, values, values);
    await app.db.insert(Report, { createdBy: 1 });
  });

  it('that are hidden or write-only are in no answer', async () => {
    const answers = [
      await app.get('/people', admin),
      await app.get('/reports/1?include=createdBy', admin),
      await app.get('/reports/1/createdBy', admin),
      await app.patch('/people/1', { pin: 'secret', password: 'secret-secret' }, admin),
      await app.post('/people', { pin: 'secret', password: 'secret-secret' }, admin),
    ];
    for (const { status, text } of answers)
      expect([status < 300, text]).toEqual([true, expect.not.stringMatching(/secret|password/)]);
    expect((await app.get('/swagger.json', admin)).text).not.toMatch(/"internal"|"excluded"|passwordHash/);
  });

  it.each(['internal', 'excluded', 'passwordHash', 'pin', 'rating', 'flag'])(
    'that a caller cannot read are unknown to a query (%s)',
    async (name) => {
      const paths = [
        '/people?X=a',
        '/people?filter[X][gt]=a',
        '/people?where=X == 1',
        '/people?sort=X',
        '/people?fields=X',
        '/people/aggregate?groupBy=X',
        '/people/aggregate?metrics=max:X',
        '/reports?createdBy.X=a',
        '/reports?sort=createdBy.X',
        '/reports?fields=createdBy.X',
      ];
      // The nearest name is left out, as it depends on the letters.
      const errorFor = async (path: string, field: string) => {
        const { status, body } = await app.get(path.replace('X', field), ada);
        return [path, status, body.message.replaceAll(field, 'X').replace(/ (Did you mean|Choose from).*/, '')];
      };
      for (const path of paths) {
        const error = await errorFor(path, name);
        expect(error[1]).toBe(400);
        expect(error).toEqual(await errorFor(path, 'z'.repeat(name.length)));
        expect((await app.get(path.replace('X', `${name}s`), ada)).body.message).not.toMatch(
          new RegExp(`\\b${name}\\b`),
        );
      }
    },
  );

  it('that a caller cannot read are unknown to a body, and are not searched', async () => {
    for (const name of ['internal', 'excluded', 'passwordHash', 'rating', 'flag'])
      expect((await app.patch('/people/1', { [name]: 'x' }, ada)).body).toMatchObject({
        statusCode: 422,
        errors: { [name]: [expect.stringContaining('not a')] },
      });
    expect(idsOf(await app.get('/people?q=rating', ada))).toEqual([]);
    expect(idsOf(await app.get('/people?q=rating&rating=a rating', admin))).toEqual([1, 2]);
  });

  it('that are write-only need no column, and are validated', async () => {
    await app.post('/people', { password: 'the first' }, ada);
    expect((await stored(3)).passwordHash).toBe(hashOf('the first'));
    await app.patch('/people/3', { password: 'the second' }, ada);
    expect((await stored(3)).passwordHash).toBe(hashOf('the second'));
    expect((await app.patch('/people/3', { password: 'short' }, ada)).status).toBe(422);
  });

  it('that are write-only do not confirm a guess', async () => {
    const [right, wrong] = [
      await app.patch('/people/1', { pin: 'secret' }, admin),
      await app.patch('/people/2', { pin: 'other' }, admin),
    ];
    expect({ ...right.body.data, id: 2 }).toEqual(wrong.body.data);
  });

  it('that are read-only are ignored, and immutable ones are set once', async () => {
    expect((await app.post('/people', { badge: 'gold', handle: 'one' }, ada)).body.data).toMatchObject({
      badge: null,
      handle: 'one',
    });
    expect((await app.patch('/people/3', { handle: 'one' }, ada)).status).toBe(200);
    expect((await app.patch('/people/3', { handle: 'two' }, ada)).body.errors).toEqual({
      handle: ['cannot be changed'],
    });
  });

  it('with a `write` rule refuse a change, and let the record be sent back', async () => {
    expect((await app.patch('/people/1', { level: 'top' }, ada)).body).toMatchObject({
      statusCode: 403,
      errors: { level: ['may not be changed by you'] },
    });
    expect((await app.post('/people', { level: 'top' }, ada)).status).toBe(403);
    expect((await app.put('/people/1', (await app.get('/people/1', ada)).body.data, ada)).status).toBe(200);
    expect((await app.patch('/people/1', { level: 'top' }, admin)).body.data.level).toBe('top');
  });

  it('with a `write` rule take their default on a create, as a new form sends it', async () => {
    const { status, body } = await app.post('/reports', { urgent: false }, ada);
    expect([status, body.data.urgent]).toEqual([201, false]);
    expect((await app.post('/reports', { urgent: true }, ada)).status).toBe(403);
  });

  it('whose `read` depends on the row show only there, and cannot be queried or guessed', async () => {
    expect((await app.get('/people?fields=id,phone', ada)).body.data).toEqual([{ id: 1, phone: 'a phone' }, { id: 2 }]);
    expect((await app.get('/reports/1?include=createdBy', bob)).body.data.createdBy).not.toHaveProperty('phone');
    for (const path of [
      '/people?phone=x',
      '/people?sort=phone',
      '/people/aggregate?groupBy=phone',
      '/reports?createdBy.phone=x',
    ])
      expect([(await app.get(path, ada)).status, (await app.get(path, admin)).status]).toEqual([400, 200]);
    for (const phone of ['a phone', 'another']) expect((await app.patch('/people/2', { phone }, ada)).status).toBe(403);
    expect((await app.patch('/people/1', { phone: 'new' }, ada)).body.data.phone).toBe('new');
  });

  it('that are relations cannot be guessed either', async () => {
    expect((await app.patch('/reports/1', { source: 2, witnesses: [2] }, ada)).status).toBe(200);
    const { data } = (await app.get('/reports/1?include=source,witnesses', bob)).body;
    expect(Object.keys(data)).toEqual(['id', 'title', 'urgent', 'updatedBy', 'createdBy']);
    for (const id of [1, 2]) {
      const answers = [
        await app.get(`/reports/1/witnesses/${id}`, bob),
        await app.patch('/reports/1', { source: id }, bob),
        await app.patch('/reports/1', { witnesses: [id] }, bob),
        await app.post('/reports/1/actions/detach-source', { ids: [id] }, bob),
        await app.post('/reports/1/actions/attach-witnesses', { ids: [id] }, bob),
      ];
      expect(answers.map(({ status }) => status)).toEqual([403, 403, 403, 403, 403]);
    }
  });

  it('with groups show by route and by caller', async () => {
    expect(keysOf((await app.get('/people', bob)).body.data[0])).toEqual([]);
    expect(keysOf((await app.get('/people/1', bob)).body.data)).toEqual(['bio']);
    expect(keysOf((await app.get('/people', as({ plan: 'pro' }))).body.data[0])).toEqual(['insight']);
    expect(keysOf((await app.get('/people', admin)).body.data[0])).toEqual(['rating', 'phone', 'flag']);
    expect(keysOf((await app.get('/people', as({ roles: ['write'] }))).body.data[0])).toEqual([]);
  });

  it('with groups are taken by route', async () => {
    const { body } = await app.post('/people', { referrer: 'a friend', bio: 'new' }, ada);
    expect(keysOf(body.data)).toEqual(['bio']);
    expect((await stored(3)).referrer).toBe('a friend');
    expect((await app.patch('/people/3', { referrer: 'other' }, ada)).status).toBe(422);
  });

  it('that a caller cannot read or write survive a PUT', async () => {
    const before = await stored();
    await app.put('/people/1', {}, bob);
    expect(await stored()).toEqual({ ...before, name: null, bio: null, version: 2 });
  });

  it('stamp who created and who last changed a record, whatever the body says', async () => {
    const forged = { createdBy: 2, updatedBy: '9' };
    expect((await app.post('/reports', forged, ada)).body.data).toMatchObject({ createdBy: { id: 1 }, updatedBy: '1' });
    expect((await app.patch('/reports/2', { ...forged, title: 'new' }, bob)).body.data).toMatchObject({
      createdBy: { id: 1 },
      updatedBy: '2',
    });
  });
});
