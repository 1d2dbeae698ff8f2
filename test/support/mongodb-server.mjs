import { setTimeout } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { startServer } from './servers.mjs';

const REPLICA_SET = 'tests';

/**
 * Starts a new MongoDB in a temporary folder, on a free loopback port. It is a replica set of one, for transactions.
 *
 * @returns {Promise<{ url: string, port: number, stop: () => void }>}
 */
export async function startMongoDb() {
  const server = await startMongod(`--replSet=${REPLICA_SET}`);
  const host = `127.0.0.1:${server.port}`;
  try {
    await becomePrimary(host);
  } catch (error) {
    server.stop();
    throw error;
  }
  return { ...server, url: `mongodb://${host}/?replicaSet=${REPLICA_SET}` };
}

/**
 * The same with no replica set, and so with no transactions.
 *
 * @returns {Promise<{ url: string, port: number, stop: () => void }>}
 */
export async function startStandaloneMongoDb() {
  const server = await startMongod();
  return { ...server, url: `mongodb://127.0.0.1:${server.port}` };
}

function startMongod(...options) {
  return startServer({
    name: 'MongoDB',
    program: 'mongod',
    install: 'conda-forge: mongodb',
    readyText: 'Waiting for connections',
    prepare: (folder, port) => [
      `--dbpath=${folder}`,
      '--bind_ip=127.0.0.1',
      `--port=${port}`,
      '--nounixsocket',
      ...options,
      '--wiredTigerCacheSizeGB=0.5',
      '--quiet',
      // Dropped collections keep their files open for this long.
      '--setParameter=minSnapshotHistoryWindowInSeconds=5',
    ],
  });
}

async function becomePrimary(host) {
  const client = new MongoClient(`mongodb://${host}`, { directConnection: true });
  try {
    const admin = client.db('admin');
    const members = [{ _id: 0, host }];
    await admin.command({ replSetInitiate: { _id: REPLICA_SET, members, writeConcernMajorityJournalDefault: false } });
    for (let tries = 0; !(await admin.command({ hello: 1 })).isWritablePrimary; tries++) {
      if (tries === 600) throw new Error('MongoDB did not become the primary of its replica set.');
      await setTimeout(100);
    }
  } finally {
    await client.close();
  }
}
