import { quoted, RefineException } from '../../contract/errors.js';
import type { Rule } from '../../contract/rule.js';
import { demandOfCaller } from '../core-api.js';
import type { Exchange, Reply, Route } from '../http-api.js';
import { type FileLimit, isMultipart, receiveFile } from '../shared/multipart.js';
import { addressOf } from '../shared/throttling.js';
import { download } from './download.js';
import { type FileFields, maxBytesOf } from './file-fields.js';
import type { FileService } from './file.service.js';
import { mayRead } from './may-read.js';
import { type FileRow, infoOf } from './table.js';

/** The handlers of `/_files`. */
export class FileRoutes {
  constructor(
    private readonly files: FileService,
    private readonly mayUpload: Rule,
    private readonly limit: FileLimit,
  ) {}

  all(): Route[] {
    const describe = async (exchange: Exchange): Promise<Reply> => ({
      body: { data: infoOf(await this.#readable(exchange)) },
    });
    return [
      { name: 'uploadFile', method: 'POST', path: '_files', body: 'stream', handle: (each) => this.#upload(each) },
      { name: 'downloadFile', method: 'GET', path: '_files/:id', handle: (each) => this.#download(each) },
      { name: 'describeFile', method: 'GET', path: '_files/:id/meta', handle: describe },
    ];
  }

  async #upload(exchange: Exchange): Promise<Reply> {
    const { request } = exchange;
    const uploader = { sub: await this.#uploaderOf(exchange), address: addressOf(request) };
    exchange.refuseRest();
    if (!isMultipart(request) || (exchange.header('content-encoding') ?? 'identity') !== 'identity')
      throw new RefineException(
        'unsupported_media_type',
        'Send the file as uncompressed multipart/form-data, in a part named "file"',
      );
    const data = await this.files.uploads.store(uploader, () => receiveFile(request, this.limit));
    return { status: 201, body: { data }, headers: { Location: `${exchange.path}/${data.id}` } };
  }

  async #uploaderOf({ call, request }: Exchange): Promise<string | null> {
    const { caller } = call.actor;
    if (call.pipeline.options.auth) await demandOfCaller(this.mayUpload, caller, request);
    if (!caller.user) return null;
    const uploader = String(caller.user.sub ?? '');
    if (uploader) return uploader;
    throw new RefineException('forbidden', 'An upload belongs to its uploader, and your identity has no `sub` or `id`');
  }

  async #download(exchange: Exchange): Promise<Reply> {
    const file = await this.#readable(exchange);
    const reply = await download(exchange, file, this.files.uploads);
    if (!reply) throw noSuchFile(file.id);
    return reply;
  }

  /** A file that the caller may not read does not exist for them. */
  async #readable(exchange: Exchange): Promise<FileRow> {
    exchange.refuseRest();
    const { id } = exchange.request.params;
    const file = await this.files.uploads.find(id);
    if (file && (await mayRead(exchange.unit, file))) return file;
    throw noSuchFile(id);
  }
}

/** A file that no field could take is refused as it arrives. */
export function uploadLimitOf(fields: FileFields, uploadBytes: number): FileLimit {
  const sizes = [...fields].flatMap(([resource, all]) => all.map((field) => maxBytesOf(resource, field)));
  const bytes = sizes.length > 0 ? Math.max(...sizes) : uploadBytes;
  const source = bytes === uploadBytes ? 'limits.uploadBytes' : 'the most that any file field takes';
  const message = `The file is larger than ${bytes} bytes (${source})`;
  return { bytes, refusal: () => new RefineException('payload_too_large', message) };
}

function noSuchFile(id: unknown): RefineException {
  return new RefineException('not_found', `There is no file with id ${quoted(id)}`);
}
