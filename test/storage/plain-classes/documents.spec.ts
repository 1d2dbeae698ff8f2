import { ApiProperty } from '@nestjs/swagger';
import { validate } from '@readme/openapi-parser';
import { Type } from 'class-transformer';
import { IsBoolean, IsDateString, IsInt, IsNotEmpty, IsOptional, IsString } from 'class-validator';
import {
  Action,
  type ActionContext,
  getResourceToken,
  refineEntities,
  RefineHooks,
  RefineResource,
  type ResourceService,
  signedIn,
  where,
} from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { as, auth, idsOf } from '../../fixtures/callers.js';
import { describeOnAdapters, startApp, useApp } from '../../support/index.js';
import { Note, Place } from './examples/note.js';

const [ada, bob] = [as({ sub: 'ada' }), as({ sub: 'bob' })];

class Step {
  @IsString() name!: string;
  @IsOptional() @Type(() => Step) steps?: Step[];
}

@RefineResource({
  store: 'documents',
  owner: 'userId',
  softDelete: true,
  filterable: 'all',
  naming: 'snake_case',
  access: { read: signedIn, write: where({ frozen: { ne: true } }) },
})
class Plan {
  id!: string;
  @IsString() userId!: string;
  @IsNotEmpty() goal!: string;
  @IsBoolean() frozen: boolean = false;
  @IsOptional() @IsDateString() startsAt?: string;
  @IsOptional() @ApiProperty({ format: 'date' }) day?: string;
  @IsOptional() deletedAt?: Date;
  @IsOptional() @Type(() => Place) place?: Place;
  @Type(() => Step) steps: Step[] = [];
}

@RefineHooks(Plan)
class PlanActions {
  @Action() finish({ record }: ActionContext<Plan>) {
    record.goal = 'done';
  }
}

describeOnAdapters('documents', (adapter) => {
  const app = useApp({
    adapter,
    entities: refineEntities,
    providers: [PlanActions],
    refine: { resources: [Note, Plan], auth, audit: true },
  });
  const create = async (path: string, body: object) => {
    const answer = await app.post(path, body, ada);
    expect(answer.status, answer.text).toBe(201);
    return answer.body.data;
  };
  const table = refineEntities.find(({ meta }) => meta.tableName === 'refine_documents')!;
  beforeEach(() => app.reset());

  it('gives a class an id, timestamps and its initial values', async () => {
    const note = await create('/notes', { title: 'Tea', dueAt: '2026-03-01 13:00+01:00', id: 'mine' });
    expect(note).toEqual({
      id: expect.stringMatching(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab]/),
      createdAt: expect.stringMatching(/Z$/),
      updatedAt: note.createdAt,
      title: 'Tea',
      stars: 0,
      done: false,
      dueAt: '2026-03-01T12:00:00.000Z',
      labels: [],
      place: null,
    });
    expect((await app.put(`/notes/${note.id}`, note, ada)).body.data).toEqual(note);
    expect(idsOf(await app.get('/notes?filter[createdAt][gt]=2020-01-01&sort=-updatedAt', ada))).toEqual([note.id]);
    expect((await app.get(`/plans/${note.id}`, ada)).status).toBe(404);
    expect((await app.delete(`/notes/${note.id}`, ada)).status).toBe(204);
    expect((await app.get('/notes', ada)).body.total).toBe(0);
  });

  it('validates, nested objects too, and keeps nothing of a refused batch', async () => {
    const { body } = await app.post('/notes/batch', [{ title: 'Tea' }, { title: 'x', place: { floor: 'top' } }], ada);
    expect(Object.keys(body.errors).sort()).toEqual(['1.place.city', '1.place.floor', '1.title']);
    expect((await app.post('/plans/batch', [{ goal: 'a' }, { goal: 'b', frozen: true }], ada)).status).toBe(403);
    expect(await app.em().count(table)).toBe(0);
  });

  it('merges a patch, and loses none of several at once', async () => {
    const { id, updatedAt } = await create('/notes', {
      title: 'Tea',
      labels: ['a'],
      place: { city: 'Oslo', floor: 1 },
    });
    const patches = [{ place: { floor: 2 } }, { stars: 5 }, { done: true }, { labels: ['b'] }];
    await Promise.all(patches.map((patch) => app.patch(`/notes/${id}`, patch, ada)));
    const { data } = (await app.get(`/notes/${id}`, ada)).body;
    expect(data).toMatchObject({
      title: 'Tea',
      stars: 5,
      done: true,
      labels: ['b'],
      place: { city: 'Oslo', floor: 2 },
    });
    expect(data.updatedAt > updatedAt).toBe(true);
    const replaced = await app.put(`/notes/${id}`, { title: 'Tea', place: { city: 'Rome' } }, ada);
    expect(replaced.body.data).toMatchObject({ stars: 0, labels: [], place: { city: 'Rome', floor: null } });
  });

  it('takes dates that are declared as text, and a class that holds itself', async () => {
    const steps = [{ name: 'a', steps: [{ name: 'b' }] }];
    const { id } = await create('/plans', {
      goal: 'a',
      starts_at: '2026-03-01T23:00:00-05:00',
      day: '2026-03-01',
      steps,
    });
    await create('/plans', { goal: 'b', starts_at: '2026-03-02T01:00:00Z', day: '2026-04-10' });
    for (const query of ['filter[starts_at][gt]=2026-03-02T02:00Z', 'filter[day][lt]=2026-04-01', 'steps.steps.name=b'])
      expect(idsOf(await app.get(`/plans?${query}`, ada)), query).toEqual([id]);
    const { body } = await app.get('/plans/aggregate?groupBy=day:month', ada);
    expect(body.data.map(({ group }) => group.day)).toEqual(['2026-03-01', '2026-04-01']);
  });

  it('obeys owners and rules, and has actions, a trash and an audit log', async () => {
    const { id } = await create('/plans', { goal: 'a' });
    expect((await app.get('/plans', bob)).body.total).toBe(0);
    expect((await app.patch(`/plans/${id}`, { goal: 'b' }, bob)).status).toBe(404);
    expect((await app.patch(`/plans/${id}`, { frozen: true }, ada)).status).toBe(403);
    expect((await app.post(`/plans/${id}/actions/finish`, {}, ada)).body.data).toMatchObject({
      goal: 'done',
      frozen: false,
    });
    await app.delete(`/plans/${id}`, ada);
    expect((await app.get('/plans', ada)).body.total).toBe(0);
    expect((await app.post(`/plans/${id}/restore`, {}, ada)).body.data.user_id).toBe('ada');
    const audit = refineEntities.find(({ meta }) => meta.tableName === 'refine_audit')!;
    expect(await app.em().count(audit, { recordId: id })).toBe(4);
  });

  it('is described, exported and imported', async () => {
    const document = (await app.get('/swagger.json', ada)).body;
    expect(document.components.schemas.Note.properties).toMatchObject({
      id: { format: 'uuid' },
      stars: { type: 'integer' },
      dueAt: { format: 'date-time' },
      labels: { type: 'array' },
    });
    expect(await validate(document)).toMatchObject({ valid: true });
    expect((await app.get('/_meta/notes', ada)).text).toContain('"dueAt"');
    const values = { title: 'Tea', stars: 3, labels: ['a', 'b'], place: { city: 'Oslo', floor: 1 } };
    await create('/notes', values);
    const { bytes } = await app.get('/notes/export?format=csv', ada);
    await app.reset();
    await app.request('POST', '/notes/import', { ...ada, raw: bytes, headers: { 'content-type': 'text/csv' } });
    expect((await app.get('/notes', ada)).body.data).toMatchObject([values]);
  });

  it('neither breaks nor loses a document when the class gains or loses a field', async () => {
    const { id } = await create('/plans', { goal: 'a' });
    const steps = [
      { name: 'a', gone: 1 },
      { name: 'b', gone: 2 },
    ];
    await app
      .em()
      .nativeUpdate(
        table,
        { id },
        { data: { userId: 'ada', gone: 'kept', place: { city: 'Oslo', gone: 'kept' }, steps } },
      );

    const read = await app.get(`/plans/${id}`, ada);
    expect(read.body.data).toMatchObject({ goal: null, frozen: null, place: { floor: null } });
    expect(read.text).not.toContain('gone');
    expect(idsOf(await app.get('/plans?filter[goal][null]=true', ada))).toEqual([id]);
    expect((await app.put(`/plans/${id}`, read.body.data, ada)).status).toBe(200);
    const patch = { place: { floor: 2 }, steps: [{ name: 'b' }, { name: 'c' }] };
    expect((await app.patch(`/plans/${id}`, patch, ada)).status).toBe(200);

    const plans = app.app.get<ResourceService<Plan>>(getResourceToken(Plan)).asSystem();
    for (const plan of (await plans.list({ where: { frozen: null } })).data)
      await plans.update(plan.id, { frozen: false });
    expect((await app.em().findOneOrFail(table, { id })).data).toMatchObject({
      gone: 'kept',
      frozen: false,
      place: { city: 'Oslo', floor: 2, gone: 'kept' },
      steps: [{ name: 'b', gone: 2 }, { name: 'c' }],
    });
  });
});

it('refuses an id of the class itself at boot', async () => {
  @RefineResource({ store: 'documents' })
  class Numbered {
    @IsInt() id!: number;
  }
  await expect(startApp({ entities: refineEntities, refine: { resources: [Numbered] } })).rejects.toThrow(
    'Numbered.id: the module sets it on every document, as a string',
  );
});
