import { Migration } from '@mikro-orm/migrations';

export class Migration3 extends Migration {
  override up(): void {
    this.addSql(`alter table "organisation" add "time_zone" varchar(255) null;`);
  }
}
