import { Collection, EntityManager, type Opt, type Ref } from '@mikro-orm/core';
import {
  AfterCreate,
  BeforeCreate,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { Injectable, StreamableFile } from '@nestjs/common';
import { IsInt, IsOptional, IsString, Min, MinLength } from 'class-validator';
import {
  Action,
  type ActionContext,
  anyone,
  type ContextOf,
  type CreateContext,
  type DeleteContext,
  FieldError,
  Filterable,
  hasRole,
  type HookContext,
  InjectResource,
  type OutputList,
  type OutputRecord,
  type ReadContext,
  type RecordOf,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
  type ResourceHooks,
  ResourceService,
  signedIn,
  type UpdateContext,
  where,
} from 'nestjs-refine';
import type { RefineRequest } from 'nestjs-refine';

/** What ran, in order. */
export const trace: string[] = [];

/** A token is `name` or `name:role`. */
export function authenticate({ headers }: RefineRequest) {
  const [sub, ...roles] = headers.authorization?.replace('Bearer ', '').split(':') ?? [];
  return sub ? { sub, roles } : undefined;
}

@Entity()
@RefineResource({ softDelete: true, access: { read: anyone, write: signedIn, delete: hasRole('editor') } })
export class Story {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) @Filterable() title!: string;
  @Property() @RefineField({ readOnly: true }) slug!: string;
  @Property({ type: 'integer', default: 0 }) @RefineField({ readOnly: true }) likes!: Opt<number>;
  @Property({ type: 'string', default: 'secret' }) @RefineField({ hidden: true }) source!: Opt<string>;
  @Property({ type: 'json', nullable: true }) meta?: Record<string, unknown> | null;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date | null;
  @ManyToOne(() => Writer, { ref: true, nullable: true }) @Relation({ nested: true }) writer?: Ref<Writer> | null;
  @OneToMany(() => Quote, (quote) => quote.story, { orphanRemoval: true }) @Relation({ nested: true }) quotes =
    new Collection<Quote>(this);

  @BeforeCreate() noteBefore() {
    trace.push(`entity beforeCreate ${this.slug} ${this.id}`);
  }

  @AfterCreate() noteAfter() {
    trace.push(`entity afterCreate ${this.id}`);
  }
}

@Entity()
@RefineResource()
export class Quote {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Story, { ref: true }) @Relation() story!: Ref<Story>;
  @Property() text!: string;
}

class WriterInput {
  @IsString() @MinLength(3) fullName!: string;
}

class WriterView {
  @IsString() fullName!: string;
}

class WriterCard {
  @IsString() last!: string;
}

@Entity()
@RefineResource({
  dto: {
    create: {
      type: WriterInput,
      toEntity({ fullName }: WriterInput) {
        const [first, last] = fullName?.split(' ') ?? [];
        if (first && !last) throw new FieldError('fullName', 'must have two words');
        return { first, last };
      },
    },
    read: { type: WriterView, fromEntity: ({ first, last }) => ({ fullName: `${first} ${last}` }) },
    list: WriterCard,
  },
})
export class Writer {
  @PrimaryKey() id!: number;
  @Property() first!: string;
  @Property() last!: string;
  @OneToMany(() => Story, (story) => story.writer) @Relation() stories = new Collection<Story>(this);
}

@Entity()
@RefineResource({ operations: ['list', 'read'] })
export class Entry {
  @PrimaryKey() id!: number;
  @Property() text!: string;
}

/** A service of the app's own, with the injected entity manager. */
@Injectable()
export class Journal {
  constructor(private readonly em: EntityManager) {}

  write(text: string) {
    this.em.create(Entry, { text });
  }
}

class Like {
  @IsOptional() @IsInt() @Min(1) times?: number;
}

class Tally {
  @IsInt() likes!: number;
}

@RefineHooks(Story)
export class StoryHooks implements ResourceHooks<Story> {
  constructor(
    private readonly journal: Journal,
    @InjectResource(Quote) private readonly quotes: ResourceService<Quote>,
  ) {}

  beforeCreate({ input, user }: CreateContext<Story>) {
    trace.push(`beforeCreate ${input.title} by ${user?.sub}`);
    if (input.title === 'rude') throw new FieldError('title', 'is rude');
    input.slug = input.title!.toLowerCase();
  }

  afterCreate({ record, afterCommit }: ContextOf<Story, 'afterCreate'>) {
    trace.push(`afterCreate ${record.id}`);
    this.journal.write(record.title);
    afterCommit(() => trace.push(`committed ${record.title}`));
    if (record.title === 'noisy') afterCommit(() => Promise.reject(new Error('the mail server is down')));
    if (record.title === 'broken') throw new Error('a bug');
  }

  beforeUpdate({ input, previous }: UpdateContext<Story>) {
    trace.push(`beforeUpdate ${previous.title} to ${input.title}`);
  }

  afterUpdate({ record }: { record: RecordOf<Story> }) {
    trace.push(`afterUpdate ${record.title}`);
  }

  beforeDelete({ previous }: DeleteContext<Story>) {
    trace.push(`beforeDelete ${previous.id}`);
  }

  afterDelete({ previous }: DeleteContext<Story>) {
    trace.push(`afterDelete ${previous.id}`);
  }

  beforeRestore() {
    trace.push('beforeRestore');
  }
  afterRestore() {
    trace.push('afterRestore');
  }
  beforeCreateMany({ inputs }: { inputs: unknown[] }) {
    trace.push(`beforeCreateMany ${inputs.length}`);
  }
  afterCreateMany({ records }: { records: unknown[] }) {
    trace.push(`afterCreateMany ${records.length}`);
  }
  beforeUpdateMany() {
    trace.push('beforeUpdateMany');
  }
  afterUpdateMany() {
    trace.push('afterUpdateMany');
  }
  beforeDeleteMany() {
    trace.push('beforeDeleteMany');
  }
  afterDeleteMany() {
    trace.push('afterDeleteMany');
  }

  @Action({ input: Like })
  like({ record, input }: ActionContext<Story, Like>) {
    record.likes += input.times ?? 1;
    if (record.likes > 10) throw new FieldError('times', 'is too many');
  }

  @Action<Story>({ access: where({ likes: { gt: 0 } }) })
  async quoteIt({ record }: ActionContext<Story>) {
    return {
      story: record,
      all: [{ story: record }],
      quote: await this.quotes.create({ story: record.id, text: record.title }),
    };
  }

  @Action({ on: 'collection', method: 'GET', input: Like, output: Tally, access: hasRole('editor') })
  async tally({ em, input }: ActionContext<Story, Like>) {
    const stories = await em.findAll(Story);
    return { likes: stories.reduce((sum, { likes }) => sum + likes, 0) * (input.times ?? 1), stories };
  }

  @Action()
  print({ record }: ActionContext<Story>) {
    record.likes++;
    return new StreamableFile(Buffer.from(`${record.title} ${record.likes}`), { type: 'text/plain' });
  }
}

@RefineHooks(Quote)
export class QuoteHooks implements ResourceHooks<Quote> {
  beforeCreate({ input }: CreateContext<Quote>) {
    trace.push(`quote beforeCreate ${input.text}`);
    if (input.text === 'rude') throw new FieldError('text', 'is rude');
  }

  async aroundCreate({ input, em }: CreateContext<Quote>, next: () => Promise<RecordOf<Quote>>) {
    input.text = input.text!.trim();
    return (await em.findOne(Quote, { text: input.text })) ?? next();
  }

  async aroundUpdate({ input }: UpdateContext<Quote>, next: () => Promise<void>) {
    input.text = `${input.text} (edited)`;
    await next();
  }

  async aroundDelete({ previous, em }: DeleteContext<Quote>, next: () => Promise<void>) {
    trace.push(`quote aroundDelete ${previous.id}`);
    if (previous.text === 'famous') (await em.findOneOrFail(Quote, previous.id)).text = '[removed]';
    else await next();
  }

  beforeList({ narrow }: ReadContext<Quote>) {
    narrow({ text: { ne: 'unlisted' } });
  }

  afterList({ data }: HookContext & OutputList) {
    for (const record of data) record.listed = true;
  }

  async aroundRead({ id }: { id: unknown }, next: () => Promise<OutputRecord>) {
    return id === 42 ? { id, text: 'the answer' } : next();
  }

  afterRead({ data }: { data: OutputRecord }) {
    data.read = true;
  }
}

export const newsroom = { resources: [Story, Quote, Writer, Entry], providers: [Journal, StoryHooks, QuoteHooks] };
