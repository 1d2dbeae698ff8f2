import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';

/** No resource: an account belongs to no organisation, so none may list or change it. */
@Entity()
export class User {
  @PrimaryKey()
  id!: number;

  @Property({ unique: true })
  email!: string;

  @Property({ hidden: true })
  passwordHash!: string;
}
