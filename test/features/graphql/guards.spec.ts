import { Entity, ManyToOne, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { Header, SetMetadata, UseGuards } from '@nestjs/common';
import { RefineResource, Relation, signedIn } from 'nestjs-refine';
import { beforeAll, describe, expect, it } from 'vitest';
import { ada, auth } from '../../fixtures/callers.js';
import { useApp } from '../../support/index.js';
import { connect } from '../mcp/support.js';
import { ask, dataFor } from './client.js';

const locked = UseGuards({ canActivate: () => false });

@Entity()
@RefineResource({ decorators: [locked] })
class Vault {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

@Entity()
@RefineResource({ decorators: [SetMetadata('roles', ['admin'])] })
class Ledger {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

@Entity()
@RefineResource({
  access: { read: signedIn, write: signedIn, create: signedIn },
  operations: {
    delete: { decorators: [locked] },
    create: { decorators: [locked] },
    list: { decorators: [Header('X-Lamps', 'yes')] },
  },
})
class Lamp {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => Vault, { nullable: true }) @Relation() vault?: Vault;
}

describe('guards beside rules, where no guard runs', () => {
  const app = useApp({
    entities: [Vault, Ledger, Lamp],
    refine: { auth, defaults: { access: signedIn }, graphql: { subscriptions: false }, mcp: { writes: true } },
  });
  beforeAll(() => app.em().insert(Lamp, { id: 7 }));
  const fieldsOf = async (type: string): Promise<string[]> => {
    const { __type } = await dataFor(app, `{ __type(name: "${type}") { fields { name } } }`, {}, ada);
    return __type.fields.map(({ name }: { name: string }) => name);
  };

  it('do not give way to the rules in `defaults`', async () => {
    expect((await app.get('/vaults', ada)).status).toBe(403);
    expect(await fieldsOf('Query')).toEqual(['lamp', 'lamps', 'lampsAggregate']);
    expect(await fieldsOf('Mutation')).not.toContainEqual(expect.stringMatching(/Vault|Ledger/));

    const { fail } = await connect(`${app.url}/mcp`, ada);
    expect(await fail('list', { resource: 'vaults' })).toMatchObject({ code: 'not_found' });
    expect(await fail('list', { resource: 'lamps', include: ['vault'] })).toMatchObject({ code: 'invalid_query' });
  });

  it('give way on one operation only to a rule for that operation', async () => {
    expect((await app.delete('/lamps/7', ada)).status).toBe(403);
    expect(await fieldsOf('Mutation')).toEqual(expect.arrayContaining(['createManyLamps', 'updateOneLamp']));
    expect(await fieldsOf('Mutation')).not.toContainEqual(expect.stringMatching(/^delete/));
    expect((await ask(app, 'mutation { deleteOneLamp(input: { id: 7 }) { id } }', {}, ada)).data).toBeUndefined();

    const { use, fail } = await connect(`${app.url}/mcp`, ada);
    expect(await fail('delete', { resource: 'lamps', id: 7 })).toMatchObject({ code: 'method_not_allowed' });
    expect(await use('list', { resource: 'lamps' })).toMatchObject({ total: 1 });
  });
});
