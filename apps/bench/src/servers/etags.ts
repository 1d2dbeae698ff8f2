import { hash } from 'node:crypto';

export const tagOf = (record: object): string => `"${hash('sha1', JSON.stringify(record), 'base64url')}"`;

export function demandTag(ifMatch: string | undefined, record: object): void {
  if (ifMatch !== '*' && ifMatch !== tagOf(record)) throw new Error('The record has changed');
}
