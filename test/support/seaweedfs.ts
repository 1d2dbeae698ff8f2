import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CreateBucketCommand, DeleteObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { vi } from 'vitest';
import { freePort } from './servers.mjs';

const PARTS = ['s3', 'master', 'volume', 'filer'];
const INSTALL =
  'SeaweedFS did not start. Put `weed` on the PATH: `micromamba create -p DIR -c conda-forge seaweedfs` installs it in DIR/bin.';

/** Starts an S3 server on loopback, with one empty bucket and one key that may use it. */
export async function startSeaweedFs() {
  const folder = mkdtempSync(join(tmpdir(), 'refine-s3-'));
  const credentials = { accessKeyId: 'tests', secretAccessKey: 'a secret for this server alone' };
  const keys = [{ accessKey: credentials.accessKeyId, secretKey: credentials.secretAccessKey }];
  const identities = [{ name: 'tests', credentials: keys, actions: ['Admin', 'Read', 'Write', 'List'] }];
  writeFileSync(join(folder, 's3.json'), JSON.stringify({ identities }));

  const ports = new Set<number>();
  while (ports.size < 8) ports.add(await freePort());
  const portFlags = PARTS.flatMap((part) => [`${part}.port`, `${part}.port.grpc`]);
  const flags = {
    ...Object.fromEntries([...ports].map((port, index) => [portFlags[index], port])),
    dir: folder,
    ip: '127.0.0.1',
    'ip.bind': '127.0.0.1',
    s3: true,
    's3.config': join(folder, 's3.json'),
    's3.port.iceberg': 0,
    's3.localSocket': join(folder, 's3.sock'),
    'filer.localSocket': join(folder, 'filer.sock'),
    'master.telemetry': false,
    'master.volumeSizeLimitMB': 64,
    'volume.max': 32,
    // By default it takes no writes on a disk that is 99% full, however large.
    'volume.minFreeSpace': 0,
  };
  const child = spawn(
    'weed',
    ['server', ...Object.entries(flags).map(([name, value]) => `-${name}=${String(value)}`)],
    {
      cwd: folder,
      env: { PATH: process.env.PATH },
      stdio: ['ignore', 'ignore', 'pipe'],
    },
  );
  let log = '';
  child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-4_000)));
  const ended = new Promise<Error>((resolve) => {
    child.on('error', (cause) => resolve(new Error(INSTALL, { cause })));
    child.on('exit', () => resolve(new Error(`SeaweedFS ended.\n${log}`)));
  });

  const settings = { endpoint: `http://127.0.0.1:${[...ports][0]}`, region: 'us-east-1', credentials };
  const client = new S3Client({ ...settings, forcePathStyle: true });
  const stop = async (): Promise<void> => {
    client.destroy();
    child.kill('SIGKILL');
    await ended;
    rmSync(folder, { recursive: true, force: true });
    // No flag moves these sockets.
    for (const part of PARTS) rmSync(`/tmp/seaweedfs-${part}-grpc-${flags[`${part}.port.grpc`]}.sock`, { force: true });
  };

  const bucket = 'files';
  const probe = { Bucket: bucket, Key: 'probe' };
  const hasEnded = (): boolean => child.exitCode !== null || child.pid === undefined;
  const whenUp = async (step: () => Promise<unknown>): Promise<void> => {
    await vi.waitFor(() => hasEnded() || step(), { timeout: 90_000, interval: 250 });
    if (hasEnded()) throw await ended;
  };
  try {
    await whenUp(() => client.send(new CreateBucketCommand({ Bucket: bucket })));
    // It answers before it has a volume. The first write makes one, and then it "warms up" for 15 s and may fail writes.
    for (let write = 0; write < 2; write++)
      await whenUp(() => client.send(new PutObjectCommand({ ...probe, Body: 'x' })));
    await client.send(new DeleteObjectCommand(probe));
  } catch (error) {
    await stop();
    throw error;
  }
  return { options: { ...settings, bucket }, client, stop };
}
