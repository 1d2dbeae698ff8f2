import type { Opt, Ref } from '@mikro-orm/core';
import { Entity, Enum, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsEmail, IsIn, MinLength } from 'class-validator';
import { Filterable, RefineField, RefineResource, Relation, Searchable, Sortable } from 'nestjs-refine';
import { Category } from './category.entity.js';

const TIME_ZONES = {
  Americas: ['America/New_York', 'America/Los_Angeles', 'America/Sao_Paulo'],
  Asia: ['Asia/Kolkata', 'Asia/Singapore', 'Asia/Tokyo'],
  Europe: ['Europe/London', 'Europe/Paris', 'Europe/Warsaw'],
};

export interface NewsletterSettings {
  smtp?: { host?: string; port?: number; secure?: boolean };
  digest?: { frequency?: 'daily' | 'weekly' | 'monthly'; maxPosts?: number };
}

@Entity()
@RefineResource({
  icon: 'mail',
  columns: ['id', 'name', 'sender', 'category', 'timeZone', 'active'],
  form: {
    columns: 2,
    sections: [
      { id: 'general', title: 'General', icon: 'mail', fields: ['name', 'sender', 'category', 'active'] },
      { id: 'schedule', title: 'Schedule', icon: 'calendar', fields: ['region', 'timeZone'] },
      { id: 'advanced', title: 'Advanced', icon: 'setting', collapsible: true, fields: ['settings'] },
    ],
    defaultValues: { settings: { smtp: { port: 587, secure: true }, digest: { frequency: 'weekly', maxPosts: 5 } } },
  },
})
export class Newsletter {
  @PrimaryKey()
  id!: number;

  @Property({ length: 100, unique: true })
  @Filterable()
  @Sortable()
  @Searchable()
  @MinLength(3)
  name!: string;

  @Property()
  @IsEmail()
  @RefineField({ form: { placeholder: 'news@example.com', help: 'Readers see this address.' } })
  sender!: string;

  @ManyToOne(() => Category, { ref: true, nullable: true })
  @Relation()
  @Filterable()
  category?: Ref<Category> | null;

  @Property({ type: 'boolean', default: true })
  @Filterable()
  active!: Opt<boolean>;

  @Enum({ items: Object.keys(TIME_ZONES) })
  @Filterable()
  region!: string;

  @Property({ length: 40 })
  @IsIn(Object.values(TIME_ZONES).flat())
  @RefineField({ form: { widget: 'select', dependentOn: 'region', optionsBy: TIME_ZONES } })
  timeZone!: string;

  @Property({ type: 'json', nullable: true })
  @Filterable()
  @RefineField({
    json: {
      editorType: 'form',
      properties: [
        {
          path: 'smtp',
          label: 'Mail server',
          properties: [
            { path: 'host', type: 'text', form: { placeholder: 'smtp.example.com' } },
            { path: 'port', type: 'integer', validation: { min: 1, max: 65535 } },
            { path: 'secure', label: 'Use TLS', type: 'boolean' },
          ],
        },
        {
          path: 'digest',
          properties: [
            { path: 'frequency', type: 'text', options: ['daily', 'weekly', 'monthly'] },
            { path: 'maxPosts', label: 'Posts in one issue', type: 'integer', validation: { min: 1, max: 20 } },
          ],
        },
      ],
    },
  })
  settings?: NewsletterSettings | null;

  // An update that sends an older version is refused, so nobody overwrites a colleague's change.
  @Property({ type: 'integer', version: true })
  version!: Opt<number>;
}
