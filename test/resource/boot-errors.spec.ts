import { Collection, type Ref } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Injectable, Module, Scope } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Action, defineResource, Filterable, RefineField, RefineHooks, RefineModule, Relation } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { startApp } from '../support/index.js';

@Entity()
class Owner {
  @PrimaryKey() id!: number;
}

@Entity()
class Pet {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property() age!: number;
  @Property({ hidden: true }) chip!: string;
  @ManyToOne(() => Owner, { ref: true }) owner!: Ref<Owner>;
  @ManyToMany(() => Owner) sitters = new Collection<Owner>(this);
}

@Entity()
class Stray {
  @PrimaryKey() id!: number;
  @Filterable() nickname?: string;
}

@Entity()
class Leash {
  @PrimaryKey() id!: number;
  @Property() @Relation() length!: number;
}

async function failureOf(options) {
  try {
    await (await startApp({ entities: [Pet, Owner], refine: { resources: [Pet] }, ...options })).close();
    return 'It started';
  } catch (error) {
    return (error as Error).message;
  }
}

it.each([
  [
    { filterable: ['nmae'] },
    /^Pet\.nmae: `filterable` names it, but Pet has no such property\. Did you mean "name"\? Correct the name/,
  ],
  [{ fields: { agee: {} } }, /^Pet\.agee: .*Did you mean "age"/],
  [{ defaultSort: '-born' }, /^Pet\.defaultSort: .*no stored property "born"/],
  [{ defaultSort: 'chip' }, /^Pet\.defaultSort: "chip" is hidden/],
  [{ sortable: ['chip'] }, /^Pet\.chip: .*never shown\. Show the property/],
  [{ searchable: ['age'] }, /^Pet\.age: search looks in text/],
  [{ sortable: ['sitters'] }, /^Pet\.sitters: a to-many relation/],
  [{ fields: { age: { filterable: { operators: ['contains'] } } } }, /^Pet\.age: the operator "contains"/],
  [{ fields: { age: { name: 'name' } } }, /^Pet\.age: it and name are both named "name"/],
  [{ relations: { owner: { fields: ['name'] } } }, /^Owner\.name: `Pet\.owner: fields` names it/],
  [{ relations: { owner: { nested: true } } }, /^Pet\.owner: .*@Relation\(\{ fields \}\)/],
  [{ operations: ['lists'] }, /^Pet\.operations: .*Did you mean "list"/],
  [{ operations: { list: true } }, /^Pet\.operations: .*give a list/],
  [{ name: 'my pets' }, /^Pet\.name: "my pets" cannot be a path segment/],
  [{ softDelete: true }, /^Pet\.deletedAt: .*nullable timestamp/],
  [{ limits: { pagesize: 5 } }, /limits\.pagesize: .*Did you mean "pageSize"/],
  [{ relations: { sitters: { minItems: 3, maxItems: 2 } } }, /^Pet\.sitters: `minItems` is above `maxItems`/],
  [{ acess: false }, /^Pet\.acess: there is no such option here\. Did you mean "access"\? Correct it/],
  [{ owner: [{ field: 'age', form: () => 1 }] }, /^Pet\.owner\.form: .*Did you mean "from"/],
  [{ fields: { age: { hiden: true } } }, /^Pet\.fields\.age\.hiden: .*Did you mean "hidden"/],
  [{ relations: { sitters: { maxitems: 1 } } }, /^Pet\.relations\.sitters\.maxitems: .*Did you mean "maxItems"/],
  [{ operations: { list: { decorator: [] } } }, /^Pet\.operations\.list\.decorator: .*Did you mean "decorators"/],
  [{ scopes: { old: { wehre: { age: 9 } } } }, /^Pet\.scopes\.old\.wehre: .*Did you mean "where"/],
  [{ where: { nmae: 'Rex' } }, /^Pet\.where: .*Did you mean "name"/],
])('stops the boot for %j', async (options, message) => {
  defineResource(Pet, options as never);
  expect(await failureOf({}).finally(() => defineResource(Pet))).toMatch(message);
});

it('names a resource that the ORM does not know', async () => {
  expect(await failureOf({ refine: { resources: [Pet, Stray] } })).toMatch(/^Stray: .*Add it to `entities`/);
});

it('names two resources of one name', async () => {
  defineResource(Owner, { name: 'pets' });
  const message = await failureOf({ refine: { resources: [Pet, Owner] } }).finally(() => defineResource(Owner));
  expect(message).toMatch(/^Owner\.name: it and Pet are both named "pets"\. Give one another name/);
});

it('names a decorator on the wrong kind of property', async () => {
  expect(await failureOf({ entities: [Stray], refine: {} })).toMatch(
    /^Stray\.nickname: the ORM does not map this property\. Add @Property/,
  );
  expect(await failureOf({ entities: [Leash], refine: {} })).toMatch(/^Leash\.length: it has @Relation/);
});

it('names the missing ORM module', async () => {
  @Module({ imports: [RefineModule.forRoot({ resources: [Owner], auth: false })] })
  class WithoutOrm {}
  await expect(NestFactory.create(WithoutOrm, { logger: false, abortOnError: false })).rejects.toThrow(
    'MikroOrmModule.forRoot()',
  );
});

it.each([undefined, null])('shows both ways on when `auth` is %s', async (auth) => {
  const bothWays = /^RefineModule\.auth: it is missing.*`auth: \{ jwt: .*`auth: false`/;
  expect(await failureOf({ refine: { auth } })).toMatch(bothWays);
  @Module({ imports: [RefineModule.forRootAsync({ resources: [], useFactory: () => ({ auth }) })] })
  class App {}
  await expect(NestFactory.create(App, { logger: false, abortOnError: false })).rejects.toThrow(bothWays);
});

it('names a wrong module option', async () => {
  expect(await failureOf({ refine: { limits: { pageSize: 0 } } })).toMatch(/^RefineModule\.limits\.pageSize: /);
  expect(await failureOf({ refine: { dialect: 'strapi' } })).toMatch(/dialect: "strapi" is not a dialect/);
  expect(await failureOf({ refine: { mounts: [{ prefix: '/' }] } })).toMatch(/mounts: two of them/);
});

it.each([
  [{ audits: true }, /^RefineModule\.audits: .*Did you mean "audit"/],
  [{ auth: { authenticate: () => ({}), role: 'groups' } }, /^RefineModule\.auth\.role: .*Did you mean "roles"/],
  [{ defaults: { owner: { field: 'age', form: () => 1 } } }, /^RefineModule\.defaults\.owner\.form: /],
  [{ defaults: { name: 'pets' } }, /^RefineModule\.defaults\.name: there is no such option here/],
  [{ mounts: [{ prefix: 'v2', dialekt: 'simple-rest' }] }, /^RefineModule\.mounts\.dialekt: /],
])('names a misspelt option of the module in %j', async (refine, message) => {
  expect(await failureOf({ refine })).toMatch(message);
});

it('names an option that would be passed over beside a factory, or in what it returns', async () => {
  const useFactory = () => ({ admin: false, ratelimit: true });
  const beside = (options) => () => RefineModule.forRootAsync({ useFactory, ...options });
  expect(beside({ auth: {} })).toThrow(/^RefineModule\.forRootAsync: auth: .*Return it from `useFactory`/);
  expect(beside({ prefx: 'api' })).toThrow(/^RefineModule\.forRootAsync: prefx: .*Did you mean "prefix"/);
  @Module({ imports: [beside({ resources: [] })()] })
  class App {}
  await expect(NestFactory.create(App, { logger: false, abortOnError: false })).rejects.toThrow(
    /^RefineModule\.ratelimit: .*Did you mean "rateLimit"/,
  );
});

it('names a misspelt option of a decorator', async () => {
  const misspelt = { label: 'A', acess: () => true };
  @Entity()
  class Collar {
    @PrimaryKey() id!: number;
    @Property() @RefineField(misspelt) size!: number;
  }
  @RefineHooks(Pet)
  class Walks {
    @Action(misspelt) walk() {}
  }
  expect(await failureOf({ entities: [Collar], refine: {} })).toMatch(/^Collar\.size: acess: there is no such option/);
  expect(await failureOf({ providers: [Walks] })).toMatch(/^Walks\.walk: acess: .*Did you mean "access"/);
});

it('warns of hooks that no module lists', async () => {
  @RefineHooks(Owner)
  class Forgotten {}
  @RefineHooks(Owner)
  class Listed {}
  const app = await startApp({ entities: [Owner], providers: [Listed] });
  await app.close();
  expect(app.logs.filter((line) => line.includes('`providers`') && /Forgotten|Listed/.test(line))).toEqual([
    expect.stringContaining(`${Forgotten.name}: its hooks and actions do not run`),
  ]);
});

it('names a hook that would never run', async () => {
  @RefineHooks(Pet)
  class Misspelt {
    beforeCraete() {}
  }
  @Injectable({ scope: Scope.REQUEST })
  @RefineHooks(Pet)
  class Scoped {}
  class Unattached {
    @Action() feed() {}
  }
  expect(await failureOf({ providers: [Misspelt] })).toMatch(/^Misspelt\.beforeCraete: .*"beforeCreate"/);
  expect(await failureOf({ providers: [Scoped] })).toMatch(/^Scoped: it is request-scoped/);
  expect(await failureOf({ providers: [Unattached] })).toMatch(/^Unattached: .*Add @RefineHooks/);
});
