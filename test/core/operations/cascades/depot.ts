import { Cascade, Collection, type Opt } from '@mikro-orm/core';
import {
  Entity,
  Filter,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { ForbiddenException } from '@nestjs/common';
import {
  anyOf,
  type ContextOf,
  hasRole,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
  signedIn,
  where,
  withReason,
} from 'nestjs-refine';

const admin = hasRole('admin');
const OPEN = { read: signedIn, write: signedIn, audit: signedIn };
/** A `secret` row cannot be read, and a `frozen` one cannot be written. */
const GUARDED = {
  ...OPEN,
  read: where({ secret: false }),
  write: withReason(where({ frozen: false }), 'It is frozen'),
};
const FLAG = { type: 'boolean', default: false } as const;
const CASCADE = { deleteRule: 'cascade', nullable: true } as const;

@Entity({ abstract: true })
abstract class Guarded {
  @PrimaryKey() id!: number;
  @Property({ ...FLAG }) frozen!: Opt<boolean>;
  @Property({ ...FLAG }) secret!: Opt<boolean>;
}

@Entity()
@RefineResource({ access: OPEN })
export class Hall {
  @PrimaryKey() id!: number;
  @OneToMany(() => Shelf, 'hall', { orphanRemoval: true }) @Relation() shelves = new Collection<object>(this);
}

@Entity()
@RefineResource({ access: GUARDED })
export class Sign extends Guarded {}

@Entity()
@RefineResource({ access: OPEN })
export class Shelf {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Hall, { nullable: true }) hall?: Hall;
  @OneToOne(() => Sign, { nullable: true, owner: true, cascade: [Cascade.REMOVE] }) sign?: Sign;
}

@Entity()
@RefineResource({ access: OPEN })
export class Label {
  @PrimaryKey() id!: number;
}

/** No resource, and no resource's relation leads to it. */
@Entity()
export class Bin {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Shelf, { ...CASCADE }) shelf?: Shelf;
}

@Entity()
@Filter({ name: 'local', cond: { abroad: false }, default: true })
@RefineResource({ access: GUARDED, where: { retired: false } })
export class Crate extends Guarded {
  @Property({ ...FLAG }) abroad!: Opt<boolean>;
  @Property({ ...FLAG }) retired!: Opt<boolean>;
  @Property({ type: 'string', nullable: true }) note?: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ file: {} }) photo?: string;
  @ManyToOne(() => Shelf, { ...CASCADE }) shelf?: Shelf;
  @ManyToOne(() => Bin, { ...CASCADE }) bin?: Bin;
  @ManyToOne(() => Shelf, { nullable: true }) spare?: Shelf;
  @ManyToMany(() => Label) @Relation() labels = new Collection<Label>(this);
  @OneToMany(() => Bottle, 'crate', { orphanRemoval: true }) @Relation({ nested: true }) bottles =
    new Collection<object>(this);
}

@Entity()
@RefineResource({ access: GUARDED })
export class Bottle extends Guarded {
  @ManyToOne(() => Crate) crate!: Crate;
}

@Entity()
@RefineResource({ access: GUARDED })
export class Sticker extends Guarded {
  @ManyToOne(() => Shelf, { ...CASCADE }) @Relation({ dependent: true }) shelf?: Shelf;
  @ManyToOne(() => Shelf, { nullable: true }) @RefineField({ write: admin }) approvedFor?: Shelf;
  @ManyToOne(() => Shelf, { nullable: true }) @Relation({ required: true }) origin?: Shelf;
}

@Entity()
@RefineResource({ softDelete: true, access: { ...OPEN, purge: admin } })
export class Deed {
  @PrimaryKey() id!: number;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Shelf, { ...CASCADE }) @Relation({ dependent: true }) shelf?: Shelf;
  @Property({ type: 'integer', default: 4 }) keeper!: Opt<number>;
}

@Entity()
@RefineResource({ access: OPEN, owner: 'deed.keeper' })
export class Clause {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Deed, { deleteRule: 'cascade' }) deed!: Deed;
}

@Entity()
@RefineResource({ access: GUARDED })
export class Order extends Guarded {
  @OneToMany(() => Item, 'order') @Relation({ nested: true, minItems: 1, fields: 'all' }) items =
    new Collection<object>(this);
}

/** A part of its order. */
@Entity()
export class Item {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Order, { deleteRule: 'cascade' }) order!: Order;
  @ManyToOne(() => Label, { ...CASCADE }) label?: Label;
}

@Entity()
@RefineResource({ access: GUARDED })
export class Zone extends Guarded {
  @ManyToOne(() => Zone, { ...CASCADE }) parent?: Zone;
}

@Entity()
@RefineResource({ access: GUARDED })
export class Aisle extends Guarded {
  @ManyToOne(() => Aisle, { nullable: true, deleteRule: 'no action' }) parent?: Aisle;
  @OneToMany(() => Aisle, 'parent', { cascade: [Cascade.REMOVE] }) children = new Collection<Aisle>(this);
  @ManyToMany(() => Sign, undefined, { cascade: [Cascade.REMOVE] }) signs = new Collection<Sign>(this);
}

@Entity()
@RefineResource({ access: { ...OPEN, write: anyOf(admin, where({ frozen: false })) } })
export class Cart extends Guarded {
  @Property({ type: 'string', default: 'next' }) mode!: Opt<string>;
  @ManyToOne(() => Hall, { ...CASCADE }) hall?: Hall;
}

@Entity()
@RefineResource({ access: GUARDED })
export class Wheel extends Guarded {
  @ManyToOne(() => Cart, { ...CASCADE }) cart?: Cart;
}

export const heard: string[] = [];
export const paused: (() => void)[] = [];

@RefineHooks(Crate)
export class CrateHooks {
  /** Keeps the transaction of a new crate open until the test lets it go. */
  async afterCreate({ record, em }: ContextOf<Crate, 'afterCreate'>) {
    if (record.note !== 'slow') return;
    await em.nativeUpdate(Crate, { id: record.id }, { frozen: true });
    await new Promise<void>((resolve) => paused.push(resolve));
  }

  async beforeDelete({ previous, em }: ContextOf<Crate, 'beforeDelete'>) {
    heard.push(`beforeDelete ${previous.id}`);
    if (previous.note === 'veto') throw new ForbiddenException('The hook says no');
    if (previous.note === 'rescue') await em.nativeUpdate(Bottle, { crate: previous.id }, { crate: 2 });
  }

  async afterDelete({ previous, em }: ContextOf<Crate, 'afterDelete'>) {
    heard.push(`afterDelete ${previous.id}`);
    if (previous.note === 'count') heard.push(`shelves ${await em.count(Shelf)}`);
  }

  beforeUpdate({ previous, input }: ContextOf<Crate, 'beforeUpdate'>) {
    heard.push(`beforeUpdate ${previous.id} ${JSON.stringify(input)}`);
  }

  afterUpdate({ record }: ContextOf<Crate, 'afterUpdate'>) {
    heard.push(`afterUpdate ${record.id}`);
  }
}

@RefineHooks(Cart)
export class CartHooks {
  async aroundDelete({ previous, em }: ContextOf<Cart, 'aroundDelete'>, next: () => Promise<void>) {
    if (previous.mode === 'next') await next();
    if (previous.mode === 'own') em.remove(await em.findOneOrFail(Cart, previous.id));
  }
}

export const resources = [
  Hall,
  Sign,
  Shelf,
  Label,
  Crate,
  Bottle,
  Sticker,
  Deed,
  Clause,
  Order,
  Zone,
  Aisle,
  Cart,
  Wheel,
];
export const entities = [Bin, Item];
export const providers = [CrateHooks, CartHooks];
