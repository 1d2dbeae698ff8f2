import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { ConfigurationError } from '../../contract/errors.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import type { FileInfo } from './file-info.js';
import type { S3Options } from './options.js';
import type { FileStorage } from './file-storage.js';

const PART_BYTES = 8 * 1024 * 1024;
const MOST_PARTS = 10_000;

export async function openS3Storage({ bucket, prefix = '', endpoint, ...settings }: S3Options): Promise<FileStorage> {
  if (!bucket) throw new ConfigurationError('files.s3.bucket', 'it is missing', 'Name a bucket that exists');
  const sdk = await optionalPeer('@aws-sdk/client-s3', 'files.s3', () => import('@aws-sdk/client-s3'));
  const client = new sdk.S3Client({
    endpoint,
    region: settings.region ?? (endpoint && (process.env.AWS_REGION || 'us-east-1')),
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

  // The SDK retries a request only if it can send the body again, so each body is a buffer and never a stream.
  async function put({ id, size, type }: FileInfo, path: string): Promise<void> {
    const object = { ...objectOf(id), ContentType: type, ContentDisposition: 'attachment' };
    if (size <= PART_BYTES) {
      await client.send(new sdk.PutObjectCommand({ ...object, Body: await readFile(path) }));
      return;
    }

    const { UploadId } = await client.send(new sdk.CreateMultipartUploadCommand(object));
    const upload = { ...objectOf(id), UploadId };
    const partBytes = Math.max(PART_BYTES, Math.ceil(size / MOST_PARTS));
    const Parts: { PartNumber: number; ETag?: string }[] = [];
    try {
      for (let start = 0; start < size; start += partBytes) {
        const PartNumber = Parts.length + 1;
        const Body = await buffer(createReadStream(path, { start, end: start + partBytes - 1 }));
        const { ETag } = await client.send(new sdk.UploadPartCommand({ ...upload, PartNumber, Body }));
        Parts.push({ PartNumber, ETag });
      }
      await client.send(new sdk.CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } }));
    } catch (error) {
      // The first failure is the one to report.
      await client.send(new sdk.AbortMultipartUploadCommand(upload)).catch(() => {});
      throw error;
    }
  }

  async function unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
    try {
      return await request;
    } catch (error) {
      if (error instanceof sdk.NoSuchKey || error instanceof sdk.NotFound) return undefined;
      throw error;
    }
  }

  return {
    incoming: tmpdir(),
    put,
    async get(id, range): Promise<Readable | undefined> {
      const Range = range && `bytes=${range.start}-${range.end}`;
      const object = await unlessMissing(client.send(new sdk.GetObjectCommand({ ...objectOf(id), Range })));
      return object?.Body as Readable | undefined;
    },
    has: async (id) => (await unlessMissing(client.send(new sdk.HeadObjectCommand(objectOf(id))))) !== undefined,
    async delete(id): Promise<void> {
      await client.send(new sdk.DeleteObjectCommand(objectOf(id)));
    },
    close: () => client.destroy(),
  };
}
