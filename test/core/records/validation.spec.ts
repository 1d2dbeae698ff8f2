import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Body, ClassSerializerInterceptor, Controller, Injectable, Post, ValidationPipe } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { Exclude, Expose, Transform } from 'class-transformer';
import {
  IsEmail,
  IsIn,
  IsNotEmpty,
  IsString,
  IsPositive,
  Matches,
  Max,
  Min,
  MinDate,
  registerDecorator,
  useContainer,
  Validate,
  ValidateIf,
  ValidatorConstraint,
} from 'class-validator';
import { RefineResource } from 'nestjs-refine';
import { afterAll, beforeEach, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';

@Injectable()
class Reserved {
  async has(name) {
    return name === 'root';
  }
}

@Injectable()
@ValidatorConstraint({ async: true })
class IsFree {
  constructor(private readonly reserved: Reserved) {}
  async validate(name) {
    return !(await this.reserved.has(name));
  }
  defaultMessage() {
    return '$property "$value" is reserved';
  }
}

const IsAfter = (other) => (target, propertyName) =>
  registerDecorator({
    target: target.constructor,
    propertyName,
    options: { message: `must be after ${other}` },
    validator: { validate: (value, details) => value > details!.object[other] },
  });

@Entity()
@RefineResource()
class Booking {
  @PrimaryKey() id!: number;
  @Property() @Validate(IsFree) @Matches(/^[a-z]+$/, { message: 'Use small letters only' }) handle!: string;
  @Property({ nullable: true })
  @Transform(({ value }) => value.trim().toLowerCase(), { toClassOnly: true })
  @IsEmail()
  email?: string;
  @Property({ nullable: true }) @MinDate(new Date('2020-01-01')) startsAt?: Date;
  @Property({ nullable: true }) @IsAfter('startsAt') endsAt?: Date;
  @Property({ default: 'web' }) @IsIn(['web', 'phone']) channel!: string;
  @Property({ default: false }) business!: boolean;
  @Property({ nullable: true }) @ValidateIf((booking) => booking.business) @IsNotEmpty() vatNumber?: string;
  @Property({ nullable: true }) @Matches(/^draft/, { groups: ['create'] }) stage?: string;
  @Property({ nullable: true }) @Transform(({ value }) => `…${value.slice(-2)}`, { toPlainOnly: true }) card?: string;
  @Property({ nullable: true }) @Expose({ name: 'remark' }) comment?: string;
  @Property({ default: 'kept back' }) @Exclude() password!: string;
  @Property({ type: 'json', nullable: true }) extra?: object;
  @Expose() get shout(): string {
    return this.handle.toUpperCase();
  }
}

@Entity()
@RefineResource()
class Fee {
  @PrimaryKey() id!: number;
  @Property({ type: 'decimal', precision: 10, scale: 2 }) @Min(0) @Max(100) amount!: string;
  @Property({ type: 'bigint' }) @IsPositive() units!: bigint;
}

class NoteDto {
  @IsString() text!: string;
}

@Controller('notes')
class NotesController {
  @Post() create(@Body() note: NoteDto) {
    return note;
  }
}

describeOnAdapters("the user's own decorators, under global pipes and serializers", (adapter) => {
  const app = useApp({
    adapter,
    entities: [Fee, Booking],
    providers: [Reserved, IsFree],
    controllers: [NotesController],
    setup(nest) {
      useContainer(nest, { fallbackOnErrors: true });
      nest.useGlobalPipes(
        new ValidationPipe({
          whitelist: true,
          forbidNonWhitelisted: true,
          transform: true,
          validateCustomDecorators: true,
        }),
      );
      nest.useGlobalInterceptors(
        new ClassSerializerInterceptor(nest.get(Reflector), {
          strategy: 'excludeAll',
          excludeExtraneousValues: true,
          excludePrefixes: ['_'],
        }),
      );
    },
  });
  const errorsOf = async (answer) => (await answer).body.errors;
  beforeEach(() => app.reset());
  afterAll(() => useContainer({ get: () => undefined }, { fallback: true }));

  it('holds decimals and bigints to their bounds', async () => {
    const { body } = await app.post('/fees', { amount: '1.50', units: '7' });
    expect(body.data).toEqual({ id: 1, amount: '1.50', units: '7' });
    expect(await errorsOf(app.post('/fees', { amount: '-0.01', units: '0' }))).toEqual({
      amount: ['must be at least 0'],
      units: ['must be a positive number'],
    });
    expect(await errorsOf(app.post('/fees', { amount: '100.01', units: 1 }))).toEqual({
      amount: ['must be at most 100'],
    });
  });

  it('converts, then checks, and shows what class-transformer would', async () => {
    const { body } = await app.post('/bookings?can=true', {
      handle: 'ann',
      email: ' A@B.CO ',
      card: '123456',
      remark: 'hi',
      extra: { _a: [1] },
    });
    expect(body.data).toEqual({
      id: 1,
      handle: 'ann',
      email: 'a@b.co',
      startsAt: null,
      endsAt: null,
      channel: 'web',
      business: false,
      vatNumber: null,
      stage: null,
      card: '…56',
      remark: 'hi',
      extra: { _a: [1] },
      shout: 'ANN',
      _can: { update: true, delete: true },
    });
  });

  it('reports built-in, custom, conditional and injected async validators together', async () => {
    const body = {
      handle: 'root',
      email: 'nope',
      startsAt: '2019-01-02',
      endsAt: '2019-01-01',
      business: true,
      stage: 'final',
    };
    expect(await errorsOf(app.post('/bookings', body))).toEqual({
      handle: ['"root" is reserved'],
      email: ['must be an email'],
      startsAt: ['must not be before 2020-01-01'],
      endsAt: ['must be after startsAt'],
      vatNumber: ['is required'],
      stage: ['is not in the expected format'],
    });
    expect((await app.post('/bookings', { handle: 'Ann' })).body.message).toBe('handle: Use small letters only');
  });

  it('checks a PATCH against the rest of the stored record', async () => {
    await app.post('/bookings', { handle: 'ann', startsAt: '2026-01-02' });
    expect(await errorsOf(app.patch('/bookings/1', { endsAt: '2026-01-01', business: true }))).toEqual({
      endsAt: ['must be after startsAt'],
      vatNumber: ['is required'],
    });
    expect((await app.patch('/bookings/1', { endsAt: '2026-01-03', stage: 'final' })).status).toBe(200);
  });

  it('offers the choices of @IsIn to forms and to the document', async () => {
    expect(Object.keys(await errorsOf(app.post('/bookings', { handle: 'ann', channel: 'fax' })))).toEqual(['channel']);
    expect((await app.get('/_meta/bookings')).text).toContain('"value":"phone"');
    expect((await app.get('/swagger.json')).body.components.schemas.BookingCreate.properties.channel.enum).toEqual([
      'web',
      'phone',
    ]);
  });

  it('turns a transform that throws into a fault of the field', async () => {
    expect(Object.keys(await errorsOf(app.post('/bookings', { handle: 'ann', email: 5 })))).toEqual(['email']);
  });

  it('keeps an excluded property out of answers, bodies, filters and the document', async () => {
    expect(await errorsOf(app.post('/bookings', { handle: 'ann', password: 'x' }))).toEqual({
      password: ['is not a known field'],
    });
    expect((await app.get('/bookings?fields=password')).status).toBe(400);
    expect((await app.get('/swagger.json')).body.components.schemas.Booking.properties).not.toHaveProperty('password');
  });

  it('still honours If-Match and If-None-Match', async () => {
    await app.post('/bookings', { handle: 'ann' });
    const { etag } = (await app.get('/bookings/1')).headers;
    expect((await app.get('/bookings/1', { headers: { 'if-none-match': etag } })).status).toBe(304);
    expect((await app.patch('/bookings/1', { remark: 'a' }, { headers: { 'if-match': etag } })).status).toBe(200);
    expect((await app.patch('/bookings/1', { remark: 'b' }, { headers: { 'if-match': etag } })).status).toBe(412);
  });

  it("leaves the app's own routes to its pipe", async () => {
    expect((await app.post('/notes', { text: 5 })).body.message).toEqual(['text must be a string']);
  });
});
