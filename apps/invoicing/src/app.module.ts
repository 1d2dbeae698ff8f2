import { Module } from '@nestjs/common';
import { anyone, RefineModule } from 'nestjs-refine';
import { tenant } from './accounts/access.js';
import { Accounts } from './accounts/accounts.js';
import { AccountsModule } from './accounts/accounts.module.js';
import { DatabaseModule } from './database/database.module.js';
import { InvoiceWorkflow } from './invoices/invoice.workflow.js';
import { resources } from './resources.js';
import { dataPath, jwtSecret } from './settings.js';

@Module({
  imports: [
    DatabaseModule,
    RefineModule.forRootAsync({
      resources,
      prefix: 'api',
      defaults: { owner: tenant },
      imports: [AccountsModule],
      inject: [Accounts],
      useFactory: (accounts: Accounts) => ({
        auth: {
          jwt: { secret: jwtSecret() },
          login: { check: Accounts, fields: ['email', 'password', 'organisation'] },
          user: (claims) => accounts.withRole(claims),
        },
        files: { folder: dataPath('files') },
        audit: true,
        live: true,
        idempotency: true,
        transactions: true,
        admin: true,
        swagger: { title: 'Invoicing', access: anyone },
      }),
    }),
  ],
  providers: [InvoiceWorkflow],
})
export class AppModule {}
