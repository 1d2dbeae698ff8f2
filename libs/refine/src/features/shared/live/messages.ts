import type { ChangeEvent } from '../../../contract/events.js';
import type { Resource } from '../../../contract/resource.js';
import type { Id, Row } from '../../../contract/values.js';
import { REDIS_FORMAT } from '../../storage-api.js';

export interface RelayedChange {
  type: ChangeEvent['type'];
  id: Id;
  after?: Row;
  /** The question that was asked of the row before it changed. */
  question?: string;
}

export interface Committed {
  kind: 'changes';
  resource: string;
  date: string;
  changes: RelayedChange[];
  /** For each question, the instances that answered in time. */
  answered: Record<string, string[]>;
  /** On the changes of a large transaction whose ids are not to be told. `ageMs` is the time since the commit. */
  overflow?: { ageMs: number };
}

export type Message =
  /** Rows are about to change. Each instance finds who may list them now, and answers. */
  | { kind: 'question'; resource: string; question: string; rows: Row[] }
  | { kind: 'answer'; question: string }
  | Committed
  /** The sender has made changes that it could not publish, or does not know whether it has changed a `resource`. */
  | { kind: 'missed'; resource?: string };

export function encode(from: string, message: Message): string {
  return JSON.stringify({ formatVersion: REDIS_FORMAT, from, ...message });
}

/** A message that cannot be understood may have been a change. */
export function decode(text: string): Message & { from: string } {
  try {
    const message = JSON.parse(text) as Message & { from: string; formatVersion: number };
    if (message.formatVersion === REDIS_FORMAT) return message;
  } catch {
    // It is not one of ours.
  }
  return { kind: 'missed', from: '' };
}

/** All that is needed to apply the rules to a row: its id and its owners. No other value leaves the instance. */
export function outlineOf({ id, owners }: Resource, row: Row): Row {
  const fields = [id!, ...owners.flatMap(({ via, field }) => (via.length === 0 ? field : []))];
  return Object.fromEntries(fields.map(({ property }) => [property, row[property]]));
}
