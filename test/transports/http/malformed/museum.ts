import { Collection, type Ref } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Enum,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { IsEmail, IsInt, IsOptional, MaxLength } from 'class-validator';
import {
  Action,
  type ActionContext,
  anyOf,
  anyone,
  anyoneWhere,
  Filterable,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
  Searchable,
  signedIn,
} from 'nestjs-refine';

const OPEN = { filterable: 'all', sortable: 'all', relations: 'all' } as const;
const access = { read: anyone, write: signedIn, purge: signedIn, audit: signedIn };
const optional = (type: string, more = {}) => ({ type, nullable: true, ...more });

@Embeddable()
class Place {
  @Property() city!: string;
  @Property(optional('datetime')) since?: Date;
}

/** A key that the caller chooses. */
@Entity()
@RefineResource({ ...OPEN, access })
export class Tag {
  @PrimaryKey({ length: 20 }) id!: string;
  @Property(optional('string')) @Searchable() @IsOptional() @IsEmail() email?: string;
}

/** A column of every type, and a relation of every kind. */
@Entity()
@RefineResource({
  ...OPEN,
  softDelete: true,
  access: { ...access, read: anyOf(anyoneWhere({ flag: true }), signedIn) },
  scopes: {
    large: {
      params: { min: { type: 'integer', default: 1 } },
      where: ({ min }) => ({ count: { gte: min as number } }),
    },
  },
})
export class Specimen {
  @PrimaryKey() id!: number;
  @Property(optional('string', { length: 40, unique: true })) @Searchable() name?: string;
  @Property(optional('text'))
  @Searchable()
  @Filterable({ operators: ['eq', 'contains', 'match', 'nmatch'] })
  story?: string;
  @Property(optional('integer')) count?: number;
  @Property(optional('smallint')) small?: number;
  @Property(optional('bigint')) big?: bigint;
  @Property(optional('decimal', { precision: 10, scale: 2 })) price?: string;
  @Property(optional('float')) weight?: number;
  @Property({ default: true }) flag!: boolean;
  @Property(optional('date')) day?: string;
  @Property(optional('time')) hour?: string;
  @Property(optional('datetime')) seenAt?: Date;
  @Property(optional('uuid')) uuid?: string;
  @Enum({ nullable: true, items: ['a', 'b'] }) kind?: string;
  @Property(optional('string[]')) words?: string[];
  @Property(optional('json')) facts?: object;
  @Property(optional('blob')) bytes?: Buffer;
  @Property(optional('string')) @RefineField({ file: true }) photo?: string;
  @Property({ version: true }) version!: number;
  @Property(optional('datetime')) deletedAt?: Date;
  @Embedded(() => Place, { nullable: true }) home?: Place;
  @Embedded(() => Place, { nullable: true, object: true }) found?: Place;
  @ManyToOne(() => Specimen, { ref: true, nullable: true }) @Relation() @Filterable() parent?: Ref<Specimen>;
  @ManyToMany(() => Tag) @Relation() @Filterable() tags = new Collection<Tag>(this);
  @OneToMany(() => Part, (part) => part.specimen, { orphanRemoval: true })
  @Relation({ nested: true })
  @Filterable()
  parts = new Collection<Part>(this);
}

@Entity()
@RefineResource({ ...OPEN, access, owner: 'ownerId' })
export class Part {
  @PrimaryKey() id!: number;
  @Property() @MaxLength(30) name!: string;
  @Property() ownerId!: string;
  @ManyToOne(() => Specimen, { ref: true, deleteRule: 'cascade' }) @Filterable() specimen!: Ref<Specimen>;
}

class Recount {
  @IsInt() count!: number;
}

@RefineHooks(Specimen)
export class SpecimenActions {
  @Action({ input: Recount })
  recount({ record, input }: ActionContext<Specimen, Recount>) {
    record.count = input.count;
  }

  @Action({ on: 'collection', method: 'GET', input: Recount })
  echo({ input }: ActionContext<Specimen, Recount>) {
    return input;
  }
}

export const TAGS = [{ id: '1' }, { id: '2', email: 'a@example.com' }, { id: '3' }];

export const SPECIMENS = [1, 2, 3].map((n) => ({
  name: `specimen ${n}`,
  story: 'Found in a field',
  count: n,
  price: '1.50',
  day: '2026-03-01',
  seenAt: '2026-03-01T12:00:00Z',
  words: ['a', 'b'],
  facts: { a: { b: n }, list: [1] },
  home: { city: 'Oslo' },
  found: { city: 'Rome' },
  tags: ['1', '2'],
  parts: [{ name: `part ${n}` }],
}));
