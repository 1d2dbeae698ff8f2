import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { JwtService } from '@nestjs/jwt';
import { hasRole, RefineField, RefineResource, Relation, signedIn } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';

@Entity()
@RefineResource({ owner: 'ownerId', operations: ['list', 'read'] })
class Folder {
  @PrimaryKey() id!: number;
  @Property() ownerId!: string;
  @Property({ unique: true }) code!: string;
}

@Entity()
@RefineResource({
  owner: 'ownerId',
  access: { read: signedIn, write: signedIn, export: hasRole('clerk'), import: hasRole('clerk') },
})
class Paper {
  @PrimaryKey() id!: number;
  @Property() ownerId!: string;
  @Property({ unique: true }) pageTitle!: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ read: hasRole('admin') }) verdict?: string;
  @ManyToOne(() => Folder, { nullable: true }) @Relation() folder?: Folder;
}

const secret = 'a secret that is long enough for HS256';
const tokenOf = (sub: string, ...roles: string[]) => new JwtService().sign({ sub, roles }, { secret, expiresIn: '1y' });

describeOnAdapters('who may export and import', (adapter) => {
  const app = useApp({
    adapter,
    entities: [Folder, Paper],
    refine: { auth: { jwt: { secret } }, naming: 'snake_case' },
  });
  const token = tokenOf('b', 'clerk');
  const send = (raw: string, query = '', options: object = { token }) =>
    app.request('POST', `/papers/import?${query}`, { raw, headers: { 'content-type': 'text/csv' }, ...options });
  const papers = () => app.db.rows(Paper, ['ownerId', 'pageTitle', 'verdict']);

  beforeEach(async () => {
    await app.reset();
    await app.db.insert(Folder, { ownerId: 'a', code: 'theirs' }, { ownerId: 'b', code: 'mine' });
    await app.db.insert(
      Paper,
      { ownerId: 'a', pageTitle: 'A', verdict: 'good' },
      { ownerId: 'b', pageTitle: 'B', verdict: 'bad' },
    );
  });

  it('needs the rule, and the operation', async () => {
    for (const [options, status] of [
      [{}, 401],
      [{ token: tokenOf('b') }, 403],
    ] as const) {
      expect((await app.get('/papers/export', options)).status).toBe(status);
      expect((await send('page_title\nC', '', options)).status).toBe(status);
    }
    expect((await app.get('/folders/export', { token })).status).toBe(405);
    expect((await app.post('/folders/import', [], { token })).status).toBe(405);
  });

  it('exports only the rows and the fields that the caller may read', async () => {
    expect((await app.get('/papers/export', { token })).text).toBe('\uFEFFid,owner_id,page_title,folder\r\n2,b,B,\r\n');
    expect((await app.get('/papers/export', { token: tokenOf('b', 'clerk', 'admin') })).text).toContain('B,bad');
  });

  it("leaves another's row alone, and stamps the caller's own", async () => {
    const [theirs, mine] = await papers();
    expect((await send('page_title,folder\nA,2', 'onConflict=update&key=page_title')).status).toBe(422);
    expect((await send('page_title,owner_id\nC,a')).status).toBe(422);
    expect((await send('page_title,verdict\nC,good')).body.rows[0].message).toContain('is not a known column');
    await send('id,Page title\n1,Taken', 'onConflict=update');
    expect(await papers()).toEqual([theirs, mine, { ownerId: 'b', pageTitle: 'Taken', verdict: null }]);
  });

  it('does not find a related record that the caller may not read', async () => {
    const { body } = await send('page_title,folder.code\nC,theirs\nD,missing\nE,mine', 'dryRun=true');
    expect(body.errors.map(({ message }: { message: string }) => message)).toEqual([
      'does not exist in folders: "theirs"',
      'does not exist in folders: "missing"',
    ]);
  });
});
