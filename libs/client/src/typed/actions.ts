import type { RequestOptions } from './options.js';
import type { At } from './resource-types.js';
import type { Selected } from './selected.js';

/** The names of a resource's actions. As a template it has no name of its own, so an error lists them. */
export type ActionName<R> = `${keyof At<R, 'actions'> & string}`;

type Addressed<R, A> = A extends { on: 'record' } ? { id: At<R, 'id'> } : { id?: never };

/** The client knows nothing at run time, so a call names any method but the usual one. */
type Method<A> = A extends { method: 'POST' } ? { method?: 'POST' } : { method: At<A, 'method'> };

type Input<A> = A extends { input: infer Body }
  ? {} extends Body
    ? { input?: Body }
    : { input: Body }
  : { input?: never };

type Call<R, A> = A extends unknown ? Addressed<R, A> & Method<A> & Input<A> & RequestOptions : never;

/** The options of an action's call, which may be left out if none is needed. */
export type ActionArguments<R, Name, More = unknown> = OptionalIfEmpty<Call<R, At<At<R, 'actions'>, Name>> & More>;

type OptionalIfEmpty<Options> = {} extends Options ? [options?: Options] : [options: Options];

type Result<R, A, I, F, Can> = A extends { output: infer Output } ? Output : Selected<R, 'read', I, F, Can>;

/** An action's `output`, or else its record. */
export type ActionResult<R, Name, I = never, F = never, Can = false> = Result<R, At<At<R, 'actions'>, Name>, I, F, Can>;
