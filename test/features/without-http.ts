import type { Actor } from '../../libs/refine/src/core/actor.js';
import { Executor } from '../../libs/refine/src/core/executor.js';
import type { RequestMetadata } from '../../libs/refine/src/core/request-metadata.js';
import type { InputSource, OperationName, OperationResult } from '../../libs/refine/src/core/requests.js';
import type { TestApp } from '../support/index.js';

/** Runs operations on one resource as a transport other than HTTP would, for the user `sub`. */
export function connect(app: TestApp, name: string, sub: string | undefined, actor: Partial<Actor> = {}) {
  return <K extends OperationName>(
    operation: K,
    input: InputSource<K>,
    metadata?: RequestMetadata,
  ): Promise<OperationResult<K>> => {
    const executor = app.app.get(Executor);
    const caller = { user: sub === undefined ? undefined : { sub }, roles: [] };
    return executor.execute(
      { resource: executor.pipeline.registry.find(name)!, operation, input, metadata },
      { caller, ...actor },
    );
  };
}
