import { IsDate, IsInt, IsString } from 'class-validator';
import { RefineResource, type Store } from 'nestjs-refine';

const billing: Store<Charge> = {
  async *find({ customer }) {
    const query = new URLSearchParams(customer?.map((name) => ['customer', name]));
    for (let page = 1; ; page++) {
      const response = await fetch(`${process.env.BILLING_URL}/charges?page=${page}&${query.toString()}`);
      if (!response.ok) throw new Error(`Billing answered ${response.status}`);
      const charges = (await response.json()) as Charge[];
      if (charges.length === 0) return;
      yield* charges;
    }
  },
};

@RefineResource({ store: billing, operations: ['list', 'read', 'aggregate'], owner: 'customer', filterable: 'all' })
export class Charge {
  @IsInt() id!: number;
  @IsString() customer!: string;
  @IsInt() cents!: number;
  @IsDate() paidAt!: Date;
}
