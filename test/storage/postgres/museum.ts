import { BigIntType, Collection, DecimalType, type Opt, PrimaryKeyProp, type Rel } from '@mikro-orm/core';
import {
  Entity,
  Enum,
  Formula,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { Min, MinLength } from 'class-validator';
import { anyOf, anyoneWhere, hasRole, isOwner, RefineResource, signedIn, where } from 'nestjs-refine';

const open = { filterable: 'all', sortable: 'all', relations: 'all' } as const;

@Entity()
@RefineResource({
  ...open,
  name: 'halls',
  access: { read: anyOf(anyoneWhere({ closed: false }), hasRole('curator')), write: signedIn },
})
export class Hall {
  @PrimaryKey({ type: 'uuid' }) code!: string;
  @Property({ unique: true }) name!: string;
  @Property({ type: 'boolean' }) closed: boolean & Opt = false;
  @ManyToOne(() => Hall, { nullable: true }) wing?: Rel<Hall>;
  @OneToMany(() => Exhibit, 'hall') exhibits = new Collection<Exhibit>(this);
}

@Entity()
@RefineResource({
  ...open,
  name: 'labels',
  audit: false,
  access: { read: anyOf(where({ text: { ne: 'hidden' } }), hasRole('curator')), write: signedIn },
})
export class Label {
  @PrimaryKey({ type: 'bigint' }) id!: bigint;
  @Property({ type: 'text' }) text!: string;
  @ManyToMany(() => Exhibit, 'labels') exhibits = new Collection<Exhibit>(this);
}

@Entity()
@RefineResource({
  ...open,
  name: 'exhibits',
  searchable: ['title', 'story'],
  softDelete: true,
  fields: { keeper: { stamp: 'createdBy' }, secret: { read: hasRole('curator') } },
  access: {
    read: anyOf(anyoneWhere({ shown: true }), isOwner('keeper'), hasRole('curator')),
    write: anyOf(isOwner('keeper'), hasRole('curator')),
  },
})
export class Exhibit {
  @PrimaryKey() id!: number;
  @Property({ type: 'string', nullable: true }) keeper?: string;
  @Property({ length: 40 }) title!: string;
  @Property({ type: 'text', nullable: true, lazy: true }) story?: string;
  @Property({ type: 'string', nullable: true }) secret?: string;
  @Property({ type: 'boolean', default: true }) shown!: boolean & Opt;
  @Property({ type: 'smallint' }) floor: number & Opt = 2;
  @Property({ type: 'integer', nullable: true, defaultRaw: '6 * 7' }) visits?: number;
  @Property({ type: 'bigint', nullable: true }) serial?: bigint;
  @Property({ type: new BigIntType('string'), nullable: true }) barcode?: string;
  @Property({ type: new BigIntType('number'), nullable: true }) atoms?: number;
  @Property({ type: 'decimal', precision: 22, scale: 2, nullable: true }) price?: string;
  @Property({ type: new DecimalType('number'), precision: 8, scale: 3, nullable: true }) weight?: number;
  @Property({ type: 'double', nullable: true }) ratio?: number;
  @Property({ type: 'float', nullable: true }) angle?: number;
  @Property({ type: 'uuid', nullable: true }) tag?: string;
  @Property({ type: 'date', nullable: true }) foundOn?: string;
  @Property({ type: 'time', nullable: true }) opensAt?: string;
  @Property({ type: 'datetime', length: 6, nullable: true }) seenAt?: Date;
  @Property({ type: 'datetime', columnType: 'timestamp(3)', nullable: true }) localAt?: Date;
  @Property({ type: 'datetime', onCreate: () => new Date() }) createdAt!: Date & Opt;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @Enum({ items: ['stone', 'metal', 'wood'], nullable: true }) material?: string;
  @Enum({ items: ['poor', 'fair', 'good'], nativeEnumName: 'exhibit_state', nullable: true }) state?: string;
  @Enum({ items: [1, 2, 3], nullable: true }) grade?: number;
  @Enum({ items: ['red', 'green'], array: true, nullable: true }) colours?: string[];
  @Property({ type: 'array', nullable: true }) words?: string[];
  @Property({ type: 'array', columnType: 'int[]', nullable: true }) years?: number[];
  @Property({ type: 'json', nullable: true }) details?: unknown;
  @Property({ type: 'blob', nullable: true }) photo?: Buffer;
  @Property({ type: 'integer', version: true }) version!: number & Opt;
  @Property({ type: 'integer', generated: '("floor" + 100) stored', nullable: true }) room?: number;
  @ManyToOne(() => Hall, { nullable: true }) hall?: Rel<Hall>;
  @ManyToMany(() => Label) labels = new Collection<Label>(this);
  @OneToMany(() => Note, 'exhibit') notes = new Collection<Note>(this);
  @OneToOne(() => Crate, { mappedBy: 'exhibit', nullable: true }) crate?: Rel<Crate>;
}

/** Its key has two columns, one of them a relation. */
@Entity()
@RefineResource({ ...open, name: 'notes', owner: 'writer' })
export class Note {
  [PrimaryKeyProp]?: ['exhibit', 'heading'];
  @ManyToOne(() => Exhibit, { primary: true }) exhibit!: Rel<Exhibit>;
  @PrimaryKey() heading!: string;
  @Property() writer!: string;
  @Formula((columns) => `length(${columns.heading})`, { type: 'integer' }) letters!: number & Opt;
}

@Entity()
@RefineResource({ ...open, name: 'crates' })
export class Crate {
  @PrimaryKey() id!: number;
  @OneToOne(() => Exhibit, { owner: true, nullable: true }) exhibit?: Rel<Exhibit>;
  @ManyToOne(() => Note, { nullable: true, joinColumns: ['note_exhibit', 'note_heading'] }) note?: Rel<Note>;
  @Formula((columns) => `(select count(*) from crate other where other.id <= ${columns.id})`, { type: 'integer' })
  place!: number & Opt;
}

/** Plain enough for most of its updates and deletes to be one statement. */
@Entity()
@RefineResource({
  ...open,
  name: 'tickets',
  audit: false,
  owner: { field: 'holder', bypass: hasRole('curator') },
  fields: { editor: { stamp: 'updatedBy' }, pin: { writeOnly: true }, gate: { immutable: true } },
  access: {
    read: signedIn,
    create: signedIn,
    update: { before: where({ floor: { ne: -3 } }), after: where({ floor: { ne: 3 } }) },
    delete: anyOf(where({ shown: true }), hasRole('curator')),
  },
})
export class Ticket {
  @PrimaryKey() id!: number;
  @Property() holder!: string;
  @Property({ type: 'string', nullable: true }) editor?: string;
  @Property({ length: 40 }) @MinLength(2) title!: string;
  @Property({ type: 'text', nullable: true, lazy: true }) story?: string;
  @Property({ type: 'string', nullable: true }) pin?: string;
  @Property({ type: 'string', nullable: true }) gate?: string;
  @Property({ type: 'integer', nullable: true, unique: true }) seat?: number;
  @Property({ type: 'boolean', default: true }) shown!: boolean & Opt;
  @Property({ type: 'smallint' }) floor: number & Opt = 2;
  @Property({ type: 'integer', nullable: true, check: 'visits <> 42' }) @Min(0) visits?: number;
  @Property({ type: 'bigint', nullable: true }) serial?: bigint;
  @Property({ type: 'decimal', precision: 22, scale: 2, nullable: true }) price?: string;
  @Property({ type: 'decimal', columnType: 'numeric', nullable: true }) fee?: string;
  @Property({ type: 'double', nullable: true }) ratio?: number;
  @Property({ type: 'float', nullable: true }) angle?: number;
  @Property({ type: 'uuid', nullable: true }) tag?: string;
  @Property({ type: 'date', nullable: true }) foundOn?: string;
  @Property({ type: 'time', nullable: true }) opensAt?: string;
  @Property({ type: 'datetime', length: 6, nullable: true }) seenAt?: Date;
  @Enum({ items: ['poor', 'fair', 'good'], nativeEnumName: 'exhibit_state', nullable: true }) state?: string;
  @Enum({ items: [1, 2, 3], nullable: true }) grade?: number;
  @Property({ type: 'json', columnType: 'json', nullable: true }) details?: unknown;
  @Property({ type: 'datetime', nullable: true, onUpdate: () => new Date() }) changedAt?: Date;
  @Property({ type: 'integer', version: true }) version!: number & Opt;
  @ManyToOne(() => Ticket, { nullable: true, deleteRule: 'no action' }) replaces?: Rel<Ticket>;
}

@Entity()
@RefineResource({ name: 'badges', owner: 'wearer', access: { read: signedIn, write: isOwner('wearer') } })
export class Badge {
  @PrimaryKey() id!: number;
  @Property() wearer!: string;
  @Property() text!: string;
}

export const MUSEUM = [Hall, Label, Exhibit, Note, Crate, Ticket, Badge];
export const TABLES = ['hall', 'label', 'exhibit', 'exhibit_labels', 'note', 'crate', 'ticket'];
