import { Inject, Injectable } from '@nestjs/common';
import { toleratesDelay } from '../../transports/http/caching.js';
import { RouteTable } from '../../transports/http/route-table.js';
import { onPrimary, readSource, trackReadSources } from '../../storage/read-source.js';
import { Transactions } from '../../storage/transactions.js';

/** Keeps writes, with all that they read, away from MikroORM's read replicas. */
@Injectable()
export class ReplicasFeature {
  constructor(@Inject(Transactions) { orm }: Transactions, @Inject(RouteTable) table: RouteTable) {
    if (!orm?.config.get('replicas')?.length) return;
    trackReadSources();
    // The ORM chooses a connection for each statement, and the app's own hooks and rules must get the primary too.
    const driver = orm.em.getDriver();
    const choose = driver.getConnection.bind(driver);
    driver.getConnection = (type): ReturnType<typeof choose> => choose(readSource() === 'primary' ? 'write' : type);
    table.intercept((exchange, next) => (toleratesDelay(exchange) ? next() : onPrimary(next)));
  }
}
