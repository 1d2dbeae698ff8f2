// An entity with what apps commonly add to plain columns: an embeddable, a custom type, a getter and a tenant's filter.
import 'reflect-metadata';
import { EntityManager, type Opt, Type } from '@mikro-orm/core';
import { Embeddable, Embedded, Entity, Filter, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';

class Cents extends Type<string, number> {
  override convertToDatabaseValue(amount: string): number {
    return Math.round(Number(amount) * 100);
  }

  override convertToJSValue(cents: number): string {
    return (cents / 100).toFixed(2);
  }

  override getColumnType(): string {
    return 'int';
  }
}

@Embeddable()
class Address {
  @Property() street!: string;
  @Property() city!: string;
}

@Entity({ tableName: 'orders' })
@Filter({ name: 'tenant', cond: ({ site }: { site?: number }) => ({ site }), default: true })
export class Order {
  @PrimaryKey() id!: number;
  @Property() site!: number;
  @Embedded(() => Address) address!: Address;
  @Property({ type: Cents }) total!: string;
  @Property({ type: 'datetime' }) createdAt!: Date;

  @Property({ type: 'string', persist: false })
  get label(): Opt<string> {
    return `Order ${this.id} to ${this.address.city}`;
  }
}

@Injectable()
export class SiteGuard implements CanActivate {
  constructor(private readonly em: EntityManager) {}

  canActivate(context: ExecutionContext): boolean {
    const { headers } = context.switchToHttp().getRequest<{ headers: Record<string, string> }>();
    this.em.setFilterParams('tenant', { site: Number(headers['x-site']) });
    return true;
  }
}
