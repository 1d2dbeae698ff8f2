import { createReadStream } from 'node:fs';
import { tmpdir } from 'node:os';
import type { Readable } from 'node:stream';
import { ConfigurationError } from '../../contract/errors.js';
import type { S3Options } from '../../contract/files.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import type { FileStorage } from './file-storage.js';

export async function openS3Storage({ bucket, prefix = '', endpoint, ...settings }: S3Options): Promise<FileStorage> {
  if (!bucket) throw new ConfigurationError('files.s3.bucket', 'it is missing', 'Name a bucket that exists');
  const sdk = await optionalPeer('@aws-sdk/client-s3', 'files.s3', () => import('@aws-sdk/client-s3'));
  const client = new sdk.S3Client({
    endpoint,
    region: settings.region ?? (endpoint && 'us-east-1'),
    credentials: settings.credentials && { ...settings.credentials },
    forcePathStyle: settings.forcePathStyle ?? endpoint !== undefined,
    // Many servers other than Amazon's do not know the checksums that the SDK would add.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    // A download holds its socket for as long as the client takes, so a cap would let slow clients stall the rest.
    requestHandler: {
      connectionTimeout: 10_000,
      socketTimeout: 120_000,
      httpAgent: { maxSockets: Infinity },
      httpsAgent: { maxSockets: Infinity },
    },
  });
  const objectOf = (id: string): { Bucket: string; Key: string } => ({ Bucket: bucket, Key: prefix + id });

  return {
    incoming: tmpdir(),
    async put({ id, size, type }, path): Promise<void> {
      const content = createReadStream(path);
      const headers = { ContentLength: size, ContentType: type, ContentDisposition: 'attachment' };
      try {
        await client.send(new sdk.PutObjectCommand({ ...objectOf(id), ...headers, Body: content }));
      } finally {
        content.destroy();
      }
    },
    async get(id): Promise<Readable | undefined> {
      try {
        return (await client.send(new sdk.GetObjectCommand(objectOf(id)))).Body as Readable;
      } catch (error) {
        if (error instanceof sdk.NoSuchKey) return undefined;
        throw error;
      }
    },
    async delete(id): Promise<void> {
      await client.send(new sdk.DeleteObjectCommand(objectOf(id)));
    },
    close: () => client.destroy(),
  };
}
