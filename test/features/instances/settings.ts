export const SECRET = 'a secret that is long enough for two instances';

export interface Settings {
  primaryUrl: string;
  replicaUrl: string;
  redisUrl: string;
  /** The first instance creates the tables. */
  first: boolean;
}
