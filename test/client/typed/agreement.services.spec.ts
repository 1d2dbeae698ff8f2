import { readFileSync } from 'node:fs';
import { Collection, type Rel } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Enum,
  Formula,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { IsInt, IsOptional, IsString } from 'class-validator';
import { RefineField, RefineResource, Relation } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { dataOf, useApp } from '../../support/index.js';
import { disagreementsOf, faultsIn } from './agreement.js';

const open = { filterable: 'all', sortable: 'all', relations: 'all' } as const;

enum Size {
  Small,
  Large,
}

@Embeddable()
class Stop {
  @Property() placeName!: string;
  @Property({ type: 'datetime', nullable: true }) reachedAt?: Date;
  @Property({ type: 'string', hidden: true, nullable: true }) code?: string;
}

class Engine {
  @IsInt() power!: number;
  @IsString() @IsOptional() fuel?: string;
}

@Entity({ discriminatorColumn: 'kind', discriminatorValue: 'vehicle' })
@RefineResource({ ...open, naming: 'snake_case' })
class Vehicle {
  @PrimaryKey({ type: 'bigint' }) vehicleId!: bigint;
  @Enum({ items: () => Size }) size!: Size;
  @Enum({ items: ['a"b', "c'd", 'e\\f', '${g}'], array: true }) marks!: string[];
  @Property({ type: 'integer[]', nullable: true }) scores?: number[];
  @Property({ type: 'blob' }) photo!: Buffer;
  @Property({ type: 'time' }) leavesAt!: string;
  @Property({ type: 'string', serializer: (text: string) => text.length }) plate!: string;
  @Property({ type: 'json' }) @RefineField({ json: { type: () => Engine } }) engine!: Engine;
  @Embedded(() => Stop, { array: true }) stops!: Stop[];
  @Embedded(() => Stop) home!: Stop;
  @Formula('1 + 1', { type: 'integer' }) wheelPairs!: number;
  @OneToMany(() => Seat, (seat) => seat.vehicle) seats = new Collection<Seat>(this);

  @Property({ persist: false, type: 'boolean' })
  get isLarge() {
    return this.size === Size.Large;
  }
}

@Entity({ discriminatorValue: 'bus' })
@RefineResource({ ...open, name: '2-deckers' })
class Bus extends Vehicle {
  @Property({ type: 'integer', nullable: true }) @RefineField({ name: 'class' }) decks?: number;
  @Property({ type: 'string', nullable: true }) @RefineField({ name: 'größe `${x}' }) note?: string;
}

@Entity()
@RefineResource({ ...open, name: 'records' })
class Seat {
  @ManyToOne(() => Vehicle, { primary: true }) vehicle!: Rel<Vehicle>;
  @PrimaryKey() place!: number;
}

class TicketView {
  @IsString() price!: string;
  @IsOptional() issuedAt?: Date | null;
  @IsOptional() seat?: unknown;
}

@Entity()
@RefineResource({ relations: 'all', name: 'links', dto: { read: TicketView } })
class Ticket {
  @PrimaryKey({ type: 'uuid', defaultRaw: 'gen_random_uuid()' }) id!: string;
  @Property({ type: 'decimal' }) price!: string;
  @Property({ type: 'datetime', nullable: true }) issuedAt?: Date | null;
  @ManyToOne(() => Seat) seat!: Seat;
}

@Entity()
@RefineResource({ ...open, name: 'apis' })
class Remark {
  @PrimaryKey() id!: number;
  @ManyToOne(() => [Note, Notice]) @Relation() subject!: object;
}

@Entity()
@RefineResource({ name: 'note' })
class Note {
  @PrimaryKey() id!: number;
  @Property() text!: string;
}

@Entity()
@RefineResource({ name: 'notes' })
class Notice {
  @PrimaryKey() id!: number;
  @Property() headline!: string;
}

@Entity({ expression: 'select id, text, length(text) as letters from note' })
@RefineResource({ ...open, name: 'note-creates' })
class NoteLength {
  @Property() id!: number;
  @Property() text!: string;
  @Property() letters!: number;
}

const resources = [Vehicle, Bus, Seat, Ticket, Remark, Note, Notice, NoteLength];
const app = useApp({ entities: [Stop], resources });

it('describes what awkward entities really send', { timeout: 240_000 }, async () => {
  const stop = { placeName: 'Quay', reachedAt: '2026-01-01T10:00:00Z' };
  const bus = {
    size: 1,
    marks: ["c'd"],
    photo: 'AQI=',
    leavesAt: '10:00',
    plate: 'AB',
    engine: { power: 9 },
    class: 2,
  };
  for (const [name, body] of Object.entries({
    '2-deckers': { ...bus, stops: [stop], home: { placeName: 'Depot' } },
    records: { vehicle: '1', place: 4 },
    links: { price: '2', seat: '1~4' },
    note: { text: 'Late' },
    apis: { subjectNote: 1 },
  }))
    await dataOf(app.post(`/${name}`, body));

  const { faults, records } = await disagreementsOf(app.url);
  expect(faults).toBe('');
  expect(records).toBeGreaterThan(80);
});

it('names the mistake, and the nearest right name', { timeout: 240_000 }, () => {
  const faults = faultsIn({
    'api.ts': readFileSync(new URL('api.ts', import.meta.url), 'utf8'),
    'mistakes.ts': `import { createClient } from 'nestjs-refine/client';
      import type { Api } from './api.js';
      const api = createClient<Api>({ apiUrl: '' });
      api.bookz.list();
      api.books.list({ where: { titel: 'a' } });
      api.books.list({ sort: '-writer.ful_name' });
      api.books.list({ include: ['writer.boks'] });
      api.books.list({ include: { chapters: { limt: 1 } } });
      api.books.list({ fields: ['prise'] });
      api.books.aggregate({ metrics: ['sum:pags'] });
      api.books.create({ title: 'a', writer: 1, pagse: 1 });
      api.books.action('reprnt', { id: 1, input: { pages: 1 } });
      (await api.books.get(1)).titel;`,
  });
  const suggestions = [...faults.matchAll(/Did you mean (?:to write )?'"?(.*?)"?'\?/g)].map(([, name]) => name);
  expect(suggestions, faults).toEqual(
    'books title -writer.full_name writer.books limit price sum:pages pages title'.split(' '),
  );
  expect(faults).toContain(`'"reprnt"' is not assignable to parameter of type`);
  expect(Math.max(...faults.split('\n').map(({ length }) => length))).toBeLessThan(500);
});
