import { Module } from '@nestjs/common';
import { RefineModule } from 'nestjs-refine';
import { DatabaseModule } from './database/database.module.js';
import { entities } from './entities/index.js';

@Module({
  imports: [
    DatabaseModule,
    RefineModule.forRoot({
      resources: entities,
      prefix: 'api',
      // The same resources again, as Refine's stock data providers spell them.
      mounts: [
        { prefix: 'simple-rest', dialect: 'simple-rest' },
        { prefix: 'nestjsx-crud', dialect: 'nestjsx-crud' },
      ],
      swagger: { title: 'Publishing demo', description: 'Posts, authors, categories, tags and comments.' },
    }),
  ],
})
export class AppModule {}
