import { Collection } from '@mikro-orm/core';
import { Entity, Enum, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { UseGuards } from '@nestjs/common';
import { IsInt, IsString } from 'class-validator';
import { buildClientSchema, getIntrospectionQuery, printSchema, validateSchema } from 'graphql';
import {
  Action,
  type ActionContext,
  anyone,
  anyoneWhere,
  type CallerContext,
  hasRole,
  RefineField,
  RefineHooks,
  RefineResource,
  signedIn,
} from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { ada, admin, as, auth } from '../../fixtures/callers.js';
import { type RequestOptions, startApp, useApp } from '../../support/index.js';
import { ask, dataFor } from './client.js';

const open = { access: { read: anyone, write: anyone }, filterable: 'all', sortable: 'all' } as const;

class Raise {
  @IsInt() by!: number;
}

@Entity()
@RefineResource({ ...open, name: 'news', naming: 'snake_case', relations: { lines: { nested: true } } })
class News {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Enum({ type: 'string', items: ['PG-13', 'in review'] }) ageRating!: string;
  @Property({ type: 'integer', default: 0 }) @RefineField({ name: '2-año' }) score!: number;
  @Property({ type: 'string', nullable: true }) @RefineField({ read: hasRole('admin') }) source?: string;
  @Property({ type: 'string', nullable: true })
  @RefineField({ read: ({ request }: CallerContext) => request?.headers['x-desk'] === 'night' })
  rota?: string;
  @OneToMany(() => Query, 'news') lines = new Collection<Query>(this);
}

@RefineHooks(News)
class NewsActions {
  @Action({ input: Raise })
  raise({ record, input }: ActionContext<News, Raise>): void {
    if (input.by < 0) throw new Error('the password is hunter2');
    record.score += input.by;
  }

  @Action()
  bury({ record }: ActionContext<News>): object {
    record.score = 0;
    return { ok: true };
  }
}

@Entity({ tableName: 'queries' })
@RefineResource({ ...open, name: 'query', relations: 'all' })
class Query {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) and!: string;
  @ManyToOne(() => News) news!: News;
}

@Entity()
@RefineResource({ access: { read: anyoneWhere({ approved: true }), create: anyone } })
class Subscription {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'boolean' }) approved!: boolean;
}

@Entity()
@RefineResource({ access: { read: hasRole('admin'), write: signedIn } })
class Salary {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

@Entity()
@RefineResource({ decorators: [UseGuards({ canActivate: () => true })] })
class Vault {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

class Card {
  @IsString() heading!: string;
}

class CardSummary {
  @IsInt() length!: number;
}

@Entity()
@RefineResource({
  ...open,
  relations: 'all',
  dto: {
    create: { type: Card, toEntity: ({ heading }: Partial<Card>) => ({ text: heading }) },
    read: { type: Card, fromEntity: ({ text }: Memo) => ({ heading: text }) },
    list: { type: CardSummary, fromEntity: ({ text }: Memo) => ({ length: text.length }) },
  },
})
class Memo {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) text!: string;
  @OneToMany(() => Pin, 'memo') pins = new Collection<Pin>(this);
}

@Entity()
@RefineResource({ ...open, relations: 'all' })
class Pin {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => Memo) memo!: object;
  @ManyToOne(() => [News, Memo], { nullable: true }) about?: object;
}

describe("a caller's GraphQL schema", () => {
  const app = useApp({
    entities: [News, Query, Subscription, Salary, Vault, Memo, Pin],
    providers: [NewsActions],
    refine: { auth, graphql: true },
  });
  const schemaOf = async (caller?: RequestOptions): Promise<string> => {
    const schema = buildClientSchema(await dataFor(app, getIntrospectionQuery(), {}, caller));
    expect(validateSchema(schema)).toEqual([]);
    return printSchema(schema);
  };

  it('is valid, and has only what the caller may use', async () => {
    const [ofStranger, ofAdmin] = [await schemaOf(), await schemaOf(admin)];
    expect(ofStranger).not.toMatch(/salar|\bsource|rota|vault/i);
    expect(ofAdmin).toMatch(/salaries\(/);
    expect(ofAdmin).toMatch(/source: String/);
    expect(ofAdmin).not.toMatch(/vault/i);
  });

  it('neither accepts nor suggests what another caller has just used', async () => {
    const query = '{ newsItems { nodes { source } } }';
    await dataFor(app, query, {}, admin);
    expect((await ask(app, query, {}, ada)).errors[0].message).toBe('Cannot query field "source" on type "NewsItem".');
    expect((await ask(app, query.replace('source', 'sourc'), {}, ada)).errors[0].message).not.toContain('source');
  });

  it('follows a rule that reads the request', async () => {
    const query = '{ newsItems { nodes { rota } } }';
    await dataFor(app, query, {}, as({ sub: 1 }, { 'x-desk': 'night' }));
    expect((await ask(app, query, {}, as({ sub: 1 }, { 'x-desk': 'day' }))).errors[0].message).toMatch(/^Cannot query/);
  });

  it('serves names that GraphQL cannot spell, nested input and actions', async () => {
    const newsItem = { age_rating: 'PG-13', _2_ano: 1, lines: [{ and: 'so' }] };
    await dataFor(app, 'mutation ($input: CreateOneNewsItemInput!) { createOneNewsItem(input: $input) { id } }', {
      input: { newsItem },
    });
    expect(await dataFor(app, 'mutation { raiseNewsItem(id: 1, input: { by: 2 }) { _2_ano lines { and } } }')).toEqual({
      raiseNewsItem: { _2_ano: 3, lines: [{ and: 'so' }] },
    });
    const filter = '{ and_: { eq: "so" }, news: { age_rating: { eq: "PG-13" } } }';
    expect(await dataFor(app, `{ queries(filter: ${filter}) { nodes { __typename news { age_rating } } } }`)).toEqual({
      queries: { nodes: [{ __typename: 'QueryRecord', news: { age_rating: 'PG-13' } }] },
    });
  });

  it('answers with the record for an action that returns something undeclared', async () => {
    const { id } = (await app.post('/news', { age_rating: 'PG-13', '2-año': 5 })).body.data;
    expect(await dataFor(app, `mutation { buryNewsItem(id: ${id}) { _2_ano lines { id } } }`)).toEqual({
      buryNewsItem: { _2_ano: 0, lines: [] },
    });
  });

  it('goes through DTOs and polymorphic relations', async () => {
    const data = await dataFor(
      app,
      `mutation { createOneMemo(input: { memo: { heading: "Hello" } }) { heading }
        createOnePin(input: { pin: { memo: { id: 1 }, aboutMemo: { id: 1 } } }) {
          about { resource id } aboutMemo { heading } aboutNews { id } memo { id } } }`,
    );
    expect(Object.values(data)).toEqual([
      { heading: 'Hello' },
      { about: { resource: 'memos', id: 1 }, aboutMemo: { heading: 'Hello' }, aboutNews: null, memo: { id: '1' } },
    ]);
    expect(await dataFor(app, '{ memos { nodes { length _count { pins } pins { memo { heading } } } } }')).toEqual({
      memos: { nodes: [{ length: 5, _count: { pins: 1 }, pins: [{ memo: { heading: 'Hello' } }] }] },
    });
  });

  it('logs an internal error, and reveals nothing of it', async () => {
    const answer = await ask(app, 'mutation { raiseNewsItem(id: 1, input: { by: -1 }) { id } }');
    expect(answer.errors).toMatchObject([{ message: 'Internal server error', extensions: { statusCode: 500 } }]);
    expect(JSON.stringify(answer)).not.toContain('hunter2');
    expect([...app.logs].join()).toContain('hunter2');
  });

  it('writes a record that the caller cannot read, and shows only its id', async () => {
    const create = (selection: string) =>
      dataFor(
        app,
        `mutation { made: createOneSubscription(input: { subscription: { approved: false } }) ${selection} }`,
      );
    expect(await create('{ id }')).toEqual({ made: { id: '1' } });
    expect((await create('{ approved }')).made?.approved ?? null).toBeNull();
  });

  it('stops the boot if two resources would share a name', async () => {
    @Entity()
    @RefineResource({ name: 'salary' })
    class Pay {
      @PrimaryKey({ type: 'integer' }) id!: number;
    }
    await expect(startApp({ entities: [Salary, Pay], refine: { auth, graphql: true } })).rejects.toThrow(
      /both be "salary".*@RefineResource/,
    );
  });
});
