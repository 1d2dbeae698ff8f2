import { type CallHandler, type ExecutionContext, Inject, Injectable, type NestInterceptor } from '@nestjs/common';
import { defaultIfEmpty, from, lastValueFrom, type Observable } from 'rxjs';
import { explainFailure } from '../../storage/failures.js';
import { Transactions } from '../../storage/transactions.js';

/**
 * Runs a hand-written handler in one transaction, which its `EntityManager`, repositories and `ResourceService`s share.
 * `Transactions.afterCommit` waits for it.
 *
 * @example
 * ```ts
 * @Post('checkout') @UseInterceptors(TransactionInterceptor)
 * checkout() {}
 * ```
 */
@Injectable()
export class TransactionInterceptor implements NestInterceptor {
  /** @internal */
  constructor(@Inject(Transactions) private readonly transactions: Transactions) {}

  intercept(_context: ExecutionContext, next: CallHandler<unknown>): Observable<unknown> {
    const result = this.transactions.run(() => lastValueFrom(next.handle().pipe(defaultIfEmpty(undefined))));
    return from(
      result.catch((error: unknown) => {
        throw explainFailure(error, true);
      }),
    );
  }
}
