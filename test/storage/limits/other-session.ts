import { MongoClient } from 'mongodb';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import { DATABASE, MYSQL_FAMILY } from '../../support/index.js';

export interface OtherSession {
  /** On an SQL database. */
  sql: (text: string) => Promise<unknown[]>;
  /** On MongoDB. */
  mongo: MongoClient;
  close: () => Promise<unknown>;
}

/** A connection that is not the app's, as another program would have. */
export async function otherSession(url: string): Promise<OtherSession> {
  if (DATABASE === 'mongodb') {
    const mongo = await MongoClient.connect(url);
    return { mongo, close: () => mongo.close() } as OtherSession;
  }
  if (MYSQL_FAMILY) {
    const connection = await createConnection(url.replace(/^mariadb/, 'mysql'));
    const sql = async (text: string) => (await connection.query(text))[0] as unknown[];
    return { sql, close: () => connection.end() } as OtherSession;
  }
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  const sql = async (text: string): Promise<unknown[]> => (await client.query(text)).rows;
  return { sql, close: () => client.end() } as OtherSession;
}
