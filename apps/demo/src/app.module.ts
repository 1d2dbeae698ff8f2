import { Module } from '@nestjs/common';
import { anyone, RefineModule } from 'nestjs-refine';
import { defaultAccess } from './auth/access.js';
import { Accounts } from './auth/accounts.js';
import { jwtSecret } from './auth/secret.js';
import { CategoryTree } from './category-tree.js';
import { DatabaseModule } from './database/database.module.js';
import { entities } from './entities/index.js';
import { Publishing } from './publishing.js';

@Module({
  imports: [
    DatabaseModule,
    RefineModule.forRootAsync({
      resources: entities,
      prefix: 'api',
      // The same resources again, as Refine's stock data providers spell them.
      mounts: [
        { prefix: 'simple-rest', dialect: 'simple-rest' },
        { prefix: 'nestjsx-crud', dialect: 'nestjsx-crud' },
      ],
      defaults: { access: defaultAccess },
      useFactory: () => ({
        auth: { jwt: { secret: jwtSecret() }, login: Accounts },
        audit: true,
        live: true,
        graphql: true,
        mcp: { writes: true },
        idempotency: true,
        transactions: true,
        files: { folder: `${process.env.DATA_DIR ?? '.data'}/files` },
        admin: true,
        swagger: {
          title: 'Publishing demo',
          description: 'Posts, authors, categories, tags and comments.',
          access: anyone,
        },
      }),
    }),
  ],
  providers: [Accounts, CategoryTree, Publishing],
})
export class AppModule {}
