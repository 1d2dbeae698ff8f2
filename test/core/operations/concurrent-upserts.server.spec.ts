import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { refineEntities, RefineResource } from 'nestjs-refine';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { type Answer, DATABASE, startApp, type TestApp, useApp } from '../../support/index.js';

@Entity()
@RefineResource()
class Label {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) name!: string;
  @Property({ unique: true, nullable: true }) code?: string;
  @Property() uses: number = 0;
}

const NAMES = Array.from({ length: 60 }, (_, index) => `name ${index}`);

/** Twenty names, which overlap with those of the other requests and come in another order. */
function labelsOf(request: number) {
  const labels = Array.from({ length: 20 }, (_, index) => ({
    name: NAMES[(7 * request + index) % 60]!,
    uses: request,
  }));
  return request % 2 === 0 ? labels : labels.toReversed();
}

const withKey = () => ({ headers: { 'idempotency-key': crypto.randomUUID() } });

const UPSERTS: Record<string, (app: TestApp, query: string, request: number) => Promise<Answer>> = {
  batches: (app, query, request) => app.post(`/labels/batch?${query}`, labelsOf(request)),
  'batches with an idempotency key': (app, query, request) =>
    app.post(`/labels/batch?${query}`, labelsOf(request), withKey()),
  imports: (app, query, request) => app.post(`/labels/import?${query}`, labelsOf(request)),
  'imports with an idempotency key': (app, query, request) =>
    app.post(`/labels/import?${query}`, labelsOf(request), withKey()),
  records: (app, query, request) => app.post(`/labels?${query}`, labelsOf(request % 3)[0]),
};

describe('concurrent upserts of the same new keys', () => {
  const app = useApp({ resources: [Label], entities: refineEntities, refine: { idempotency: true, graphql: true } });
  beforeEach(() => app.reset());

  async function expectAllToSucceed(kind: string, onConflict: string, instances: TestApp[], count: number) {
    const answers = await Promise.all(
      Array.from({ length: count }, (_, request) =>
        UPSERTS[kind]!(instances[request % instances.length]!, `onConflict=${onConflict}&key=name`, request),
      ),
    );
    expect(answers.filter(({ status }) => status > 201).map(({ text }) => text)).toEqual([]);
    expect(await app.db.column(Label, 'name')).toHaveLength(kind === 'records' ? 3 : NAMES.length);
  }

  describe.each(Object.keys(UPSERTS))('in %s', (kind) => {
    it.each(['update', 'ignore'])('all succeed with onConflict=%s', (onConflict) =>
      expectAllToSucceed(kind, onConflict, [app], kind.startsWith('imports') ? 8 : 32),
    );
  });

  it('all succeed as the mutations of GraphQL documents', async () => {
    const names = NAMES.slice(0, 4);
    const answers = await Promise.all(
      [names, names.toReversed()].map((ordered) => {
        const fields = ordered.map(
          (name, at) => `a${at}: upsertOneLabel(input: { key: ["name"], label: { name: "${name}" } }) { id }`,
        );
        return app.post('/graphql', { query: `mutation { ${fields.join(' ')} }` });
      }),
    );
    expect(answers.flatMap(({ body }) => body.errors ?? [])).toEqual([]);
    expect(await app.db.column(Label, 'name')).toHaveLength(names.length);
  });

  if (DATABASE !== 'sqlite')
    it('all succeed on two instances', async () => {
      const { config } = app.orm;
      const other = await startApp({ resources: [Label], entities: refineEntities, refine: { idempotency: true } });
      onTestFinished(other.close);
      await other.orm.reconnect({ clientUrl: config.get('clientUrl'), dbName: config.get('dbName') });
      for (const kind of ['batches', 'batches with an idempotency key', 'imports with an idempotency key']) {
        await app.reset();
        await expectAllToSucceed(kind, 'update', [app, other], kind.startsWith('imports') ? 8 : 32);
      }
    });

  if (DATABASE === 'postgres')
    it.each(['batch', 'import'])('start a %s with an idempotency key again, as often as it loses', async (route) => {
      await app.sql('create sequence attempts');
      await app.sql(`create function lose() returns trigger language plpgsql as $$ begin
        if nextval('attempts') <= 6 then raise deadlock_detected; end if; return null; end $$`);
      await app.sql('create trigger lose after insert on label execute function lose()');
      onTestFinished(async () => {
        await app.sql('drop function lose cascade');
        await app.sql('drop sequence attempts');
      });
      const options = withKey();
      const send = () => app.post(`/labels/${route}?onConflict=update&key=name`, labelsOf(0), options);
      const [first, second] = [await send(), await send()];
      expect(first.status, first.text).toBeLessThan(202);
      expect([second.text, second.headers['idempotent-replayed']]).toEqual([first.text, 'true']);
      expect(await app.db.column(Label, 'name')).toHaveLength(20);
    });

  it('still refuses a value that another unique key holds', async () => {
    await app.post('/labels', { name: 'first', code: 'A' });
    const answer = await app.post('/labels/batch?onConflict=update&key=name', [{ name: 'second', code: 'A' }]);
    expect([answer.status, answer.body.code]).toEqual([409, 'unique_violation']);
  });
});
