import { Collection, defineEntity, p } from '@mikro-orm/core';
import {
  Entity,
  Filter,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  Property,
  Unique,
} from '@mikro-orm/decorators/legacy';
import { UnprocessableEntityException } from '@nestjs/common';
import {
  anyOf,
  anyone,
  hasAnyRole,
  hasRole,
  RefineHooks,
  RefineResource,
  Relation,
  signedIn,
  where,
} from 'nestjs-refine';
import { randomUUID } from 'node:crypto';

@Entity()
@RefineResource({ filterable: 'all' })
export class Club {
  @PrimaryKey() id!: number;
  @Property({ default: 'club' }) name!: string;
  @ManyToMany(() => Person, 'clubs') @Relation({ maxItems: 2 }) people = new Collection<Person>(this);
  @ManyToMany(() => Person, 'followed') @Relation() followers = new Collection<Person>(this);
}

@Entity()
@RefineResource({ name: 'people', filterable: 'all' })
export class Person {
  @PrimaryKey() id!: number;
  @Property({ default: 'person' }) name!: string;
  /** Its pivot is a resource with a trash. */
  @ManyToMany({ entity: () => Club, inversedBy: 'people', pivotEntity: () => Member })
  @Relation({ maxItems: 3 })
  clubs = new Collection<Club>(this);
  /** Its pivot is no resource, and has no unique key. */
  @ManyToMany({ entity: () => Club, inversedBy: 'followers', pivotEntity: () => Follow })
  @Relation()
  followed = new Collection<Club>(this);
  @ManyToMany({ entity: () => Club, pivotEntity: () => Favourite, fixedOrder: true })
  @Relation()
  favourites = new Collection<Club>(this);
  @ManyToMany({ entity: () => Club, pivotEntity: () => Rank, fixedOrderColumn: 'place' })
  @Relation()
  ranked = new Collection<Club>(this);
  @ManyToMany({ entity: () => Club, pivotEntity: () => Visit }) @Relation() visited = new Collection<Club>(this);
  @ManyToMany({ entity: () => Club, pivotEntity: () => Ban }) @Relation() bannedFrom = new Collection<Club>(this);
}

const editor = hasAnyRole('editor', 'admin');

@Entity()
@Unique({ properties: ['person', 'club'] })
@RefineResource({
  softDelete: true,
  access: {
    read: anyOf(hasRole('admin'), where({ secret: false })),
    write: editor,
    restore: hasRole('admin'),
    audit: signedIn,
  },
})
export class Member {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Person) person!: Person;
  @ManyToOne(() => Club) club!: Club;
  @Property({ default: 'member' }) role!: string;
  @Property({ default: false }) secret!: boolean;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
}

export const heard: string[] = [];

@RefineHooks(Member)
export class MemberHooks {
  beforeCreate({ input }: { input: Record<string, unknown> }): void {
    if (input.club === 4) throw new UnprocessableEntityException('That club takes nobody');
    input.role ??= 'novice';
  }

  afterDelete({ previous }: { previous: Member }): void {
    heard.push(`deleted ${previous.role}`);
  }

  afterRestore({ record }: { record: Member }): void {
    heard.push(`restored ${record.role}`);
  }
}

@Entity()
@Filter({ name: 'unmuted', cond: { role: { $ne: 'muted' } }, default: true })
export class Follow {
  @PrimaryKey() followId!: number;
  @ManyToOne(() => Person) person!: Person;
  @ManyToOne(() => Club) club!: Club;
  @Property({ default: 'fan' }) role!: string;
}

@Entity()
@Unique({ properties: ['person', 'club'] })
@RefineResource()
export class Favourite {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Person) person!: Person;
  @ManyToOne(() => Club) club!: Club;
  @Property({ default: '' }) note!: string;
}

@Entity()
@Unique({ properties: ['person', 'place'] })
export class Rank {
  @ManyToOne(() => Person, { primary: true }) person!: Person;
  @ManyToOne(() => Club, { primary: true }) club!: Club;
  @Property() place!: number;
  @Property({ default: '' }) note!: string;
}

@Entity()
@RefineResource({ softDelete: true })
export class Visit {
  @PrimaryKey({ type: 'uuid', onCreate: () => randomUUID() }) id!: string;
  @ManyToOne(() => Person) person!: Person;
  @ManyToOne(() => Club) club!: Club;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
}

@Entity()
@RefineResource({ operations: ['list', 'read', 'create'] })
export class Ban {
  @ManyToOne(() => Person, { primary: true }) person!: Person;
  @ManyToOne(() => Club, { primary: true }) club!: Club;
  @Property() reason!: string;
}

/** Only the people on a crew may read it. */
@Entity()
@RefineResource({ access: { read: ({ user }) => ({ people: { some: { id: user?.sub } } }), write: signedIn } })
export class Crew {
  @PrimaryKey() id!: number;
  @ManyToMany({ entity: () => Person, pivotEntity: () => Seat })
  @Relation({ minItems: 1 })
  people = new Collection<Person>(this);
  @OneToMany(() => Seat, 'crew', { orphanRemoval: true }) @Relation({ nested: true }) seats = new Collection<Seat>(
    this,
  );
}

@Entity()
@RefineResource({ softDelete: true })
export class Seat {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Crew, { deleteRule: 'cascade' }) crew!: Crew;
  @ManyToOne(() => Person) person!: Person;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
}

/** Everybody may read a band, but only those who play in it may read who does. */
@Entity()
@RefineResource({ softDelete: true })
export class Band {
  @PrimaryKey() id!: number;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToMany({ entity: () => Musician, pivotEntity: () => Gig })
  @Relation({ minItems: 1, maxItems: 2 })
  musicians = new Collection<object>(this);
}

@Entity()
@RefineResource({ softDelete: true })
export class Musician {
  @PrimaryKey() id!: number;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
}

@Entity()
@RefineResource({ access: { read: ({ user }) => ({ band: { musicians: { id: user?.sub } } }), write: signedIn } })
export class Gig {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Band) band!: Band;
  @ManyToOne(() => Musician) musician!: Musician;
}

@Entity()
export class Vote {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Favourite, { updateRule: 'restrict' }) favourite!: Favourite;
}

@Entity()
@RefineResource({ access: anyone, cacheControl: 'public, max-age=60' })
export class Paper {
  @PrimaryKey() id!: number;
  @ManyToMany({ entity: () => Paper, pivotEntity: () => Citation }) @Relation() cited = new Collection<Paper>(this);
}

@Entity()
@RefineResource()
export class Citation {
  @ManyToOne(() => Paper, { primary: true }) source!: Paper;
  @ManyToOne(() => Paper, { primary: true }) target!: Paper;
}

export const Stop = defineEntity({
  name: 'Stop',
  properties: {
    id: p.integer().primary(),
    tour: (): never => p.manyToOne(Tour) as never,
    club: () => p.manyToOne(Club),
  },
});

export const Tour = defineEntity({
  name: 'Tour',
  properties: {
    id: p.integer().primary(),
    clubs: () =>
      p
        .manyToMany(Club)
        .pivotEntity(() => Stop)
        .fixedOrder(),
  },
});
RefineResource({ relations: 'all' })(Tour.meta.class);
