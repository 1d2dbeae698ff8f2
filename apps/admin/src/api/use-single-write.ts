import { ApiError } from 'nestjs-refine/client';
import { useState } from 'react';
import { failureOf } from './errors.js';
import { useMetadata } from './metadata.js';

type SingleWrite = <T>(name: string, write: (headers?: Record<string, string>) => Promise<T>) => Promise<T>;

const randomKey = (): string => crypto.getRandomValues(new Uint32Array(4)).join('-');

/**
 * Gives all attempts at a write one key, so that it is made once even if its values are changed after a lost answer.
 * The attempt that finds it made fails with `alreadyMade`, and the next one is a new write.
 */
export function useSingleWrite(alreadyMade: string): SingleWrite {
  const { idempotency } = useMetadata().features;
  const [keys] = useState(() => new Map<string, string>());

  return async (name, write) => {
    if (!idempotency) return write();
    const key = keys.get(name) ?? randomKey();
    keys.set(name, key);
    try {
      const answer = await write({ 'Idempotency-Key': key });
      keys.delete(name);
      return answer;
    } catch (error) {
      if (failureOf(error).code !== 'idempotency_key_reused') throw error;
      keys.delete(name);
      throw new ApiError(alreadyMade, 422, 'idempotency_key_reused');
    }
  };
}
