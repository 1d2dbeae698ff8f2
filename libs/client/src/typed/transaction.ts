import type { At, Flat, Inferring } from './resource-types.js';
import type { Selected } from './selected.js';

/** Stands for a value of an earlier step's record, by that step's `as`: `{ $ref: 'tag.id' }`. */
export interface Reference {
  $ref: string;
}

type Referring<T> = unknown extends T
  ? T
  : Reference | (T extends Date ? T : T extends object ? { [K in keyof T]: Referring<T[K]> } : T);

type Data<Body> = { [K in keyof Body]: Referring<Body[K]> };

interface Parts<R> {
  create: { data: Data<At<R, 'create'>> };
  update: { id: At<R, 'id'> | Reference; data: Data<At<R, 'update'>> };
  delete: { id: At<R, 'id'> | Reference };
  restore: { id: At<R, 'id'> | Reference };
}

type Operation<R> = keyof Parts<R> & At<R, 'operations'>;

/** One step of a transaction, on the resource `Name`. `as` lets later steps refer to its record. */
export type Step<Api, Name> = {
  [Kind in Operation<At<Api, Name>>]: Flat<
    { resource: Name; operation: Kind; as?: string } & Parts<At<Api, Name>>[Kind]
  >;
}[Operation<At<Api, Name>>];

/** The steps `S`, each checked against the resource that it names. */
export type Steps<Api, S> = Inferring<S, { readonly [Index in keyof S]: Step<Api, At<S[Index], 'resource'>> }>;

/** The record of each step. A delete gives only the id. */
export type StepResults<Api, S> = {
  -readonly [Index in keyof S]: 'delete' extends At<S[Index], 'operation'>
    ? { id: At<At<Api, At<S[Index], 'resource'>>, 'id'> }
    : Selected<At<Api, At<S[Index], 'resource'>>>;
};
