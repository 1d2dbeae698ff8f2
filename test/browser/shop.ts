import { Collection } from '@mikro-orm/core';
import { Entity, Enum, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Min, MinLength } from 'class-validator';
import {
  Action,
  type ActionContext,
  Filterable,
  RefineField,
  RefineHooks,
  RefineResource,
  refineEntities,
  Relation,
  signedIn,
  where,
} from 'nestjs-refine';
import type { AppOptions } from '../support/index.js';

// What the demo lacks: nested children, every JSON editor, a version, actions, rules on rows and a captcha.

@Entity()
@RefineResource<Order>({
  icon: 'shopping-cart',
  access: { read: signedIn, create: signedIn, write: where({ status: 'open' }), audit: signedIn },
  form: {
    columns: 2,
    sections: [
      {
        id: 'order',
        title: 'Order',
        icon: 'profile',
        fields: ['name', 'status', 'country', 'city', 'due', 'price', 'lines'],
      },
      { id: 'data', title: 'Data', icon: 'database', collapsible: true, fields: ['mail', 'raw', 'tree'] },
    ],
  },
})
export class Order {
  @PrimaryKey() id!: number;
  @Property() @Filterable() name!: string;
  @Enum({ items: ['open', 'closed'], default: 'open' }) @Filterable() status!: string;
  @Enum({ items: ['France', 'Japan'], nullable: true }) country?: string;

  @Property({ type: 'string', nullable: true })
  @RefineField({ form: { dependentOn: 'country', optionsBy: { France: ['Lyon', 'Paris'], Japan: ['Osaka'] } } })
  city?: string;

  @Property({ type: 'date', nullable: true }) @Filterable() due?: string;
  @Property({ type: 'decimal', precision: 24, scale: 2, nullable: true }) price?: string;

  @Property({ type: 'json', nullable: true })
  @RefineField({
    json: {
      properties: [
        { path: 'sender', type: 'text' },
        {
          path: 'smtp',
          properties: [
            { path: 'host', type: 'text' },
            { path: 'port', type: 'integer', validation: { max: 65535 } },
          ],
        },
      ],
    },
  })
  mail?: object;

  @Property({ type: 'json', nullable: true }) @RefineField({ json: { editorType: 'json' } }) raw?: object;
  @Property({ type: 'json', nullable: true }) @RefineField({ json: { editorType: 'tree' } }) tree?: object;
  @Property({ type: 'text', lazy: true, default: 'Leave it at the door' }) remark!: string;
  @Property({ type: 'integer', version: true }) version!: number;

  @OneToMany(() => Line, (line) => line.order, { orphanRemoval: true })
  @Relation({ nested: true, minItems: 1 })
  lines = new Collection<Line>(this);
}

@Entity()
@RefineResource()
export class Line {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Order) @Relation() @Filterable() order!: Order;
  @Property() product!: string;
  @Property({ type: 'integer', default: 1 }) @Min(1) quantity!: number;
}

class Closing {
  @MinLength(3) reason!: string;
}

@RefineHooks(Order)
class OrderActions {
  @Action({ input: Closing })
  close({ record, input }: ActionContext<Order, Closing>) {
    Object.assign(record, { status: 'closed', name: `${record.name} (${input.reason})` });
    return record;
  }
}

export const shop: AppOptions = {
  adapter: 'fastify',
  entities: refineEntities,
  resources: [Order, Line],
  providers: [OrderActions],
  setup: (app) => app.setGlobalPrefix('backend'),
  refine: {
    admin: { title: 'Shop' },
    auth: {
      jwt: { secret: 'a secret that only this test knows, and long enough' },
      login: {
        fields: ['username', 'password'],
        captcha: { cost: 10 },
        check: ({ username, password }) => password === 'open sesame' && { sub: username, name: username },
      },
    },
  },
};
