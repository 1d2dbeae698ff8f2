import { Inject, Injectable } from '@nestjs/common';
import { demandOfCaller } from '../../core/access/caller-rule.js';
import { signedIn } from '../../core/access/rules.js';
import { badQuery, quoted, RefineException } from '../../contract/errors.js';
import { DEFAULT_LIMITS } from '../../contract/limits.js';
import { REFINE_OPTIONS, type ModuleOptions } from '../../contract/options.js';
import type { Exchange } from '../../transports/http/exchange.js';
import { type FileLimit, isMultipart, receiveFile } from '../../transports/http/multipart.js';
import { RouteTable } from '../../transports/http/route-table.js';
import type { Reply } from '../../transports/http/route.js';
import { addressOf } from '../../transports/http/throttling.js';
import { OpenApi } from '../../transports/openapi/open-api.js';
import { describeFileRoutes } from './describe-routes.js';
import { download } from './download.js';
import { maxBytesOf } from './file-fields.js';
import { FileService } from './file.service.js';
import { mayRead } from './may-read.js';
import { type FileRow, infoOf } from './table.js';

/** Serves `/_files` when `files` is set. */
@Injectable()
export class FilesFeature {
  constructor(
    @Inject(REFINE_OPTIONS) private readonly options: ModuleOptions,
    @Inject(FileService) private readonly files: FileService,
    @Inject(RouteTable) table: RouteTable,
    @Inject(OpenApi) openApi: OpenApi,
  ) {
    if (!files.options) return;
    const describe = async (exchange: Exchange): Promise<Reply> => ({
      body: { data: infoOf(await this.#readable(exchange)) },
    });
    table.add(
      { name: 'uploadFile', method: 'POST', path: '_files', body: 'stream', handle: (each) => this.#upload(each) },
      { name: 'downloadFile', method: 'GET', path: '_files/:id', handle: (each) => this.#download(each) },
      { name: 'describeFile', method: 'GET', path: '_files/:id/meta', handle: describe },
    );
    describeFileRoutes(openApi, this.#limit().bytes, files.options.access ?? signedIn);
  }

  async #upload(exchange: Exchange): Promise<Reply> {
    const { request } = exchange;
    const uploader = { sub: await this.#uploaderOf(exchange), address: addressOf(request) };
    refuseParameters(exchange);
    if (!isMultipart(request) || (exchange.header('content-encoding') ?? 'identity') !== 'identity')
      throw new RefineException(
        'unsupported_media_type',
        'Send the file as uncompressed multipart/form-data, in a part named "file"',
      );
    const data = await this.files.uploads.store(uploader, () => receiveFile(request, this.#limit()));
    return { status: 201, body: { data }, headers: { Location: `${exchange.path}/${data.id}` } };
  }

  async #uploaderOf({ call, request }: Exchange): Promise<string | null> {
    const { caller } = call.actor;
    if (this.options.auth) await demandOfCaller(this.files.options!.access ?? signedIn, caller, request);
    if (!caller.user) return null;
    const uploader = String(caller.user.sub ?? '');
    if (uploader) return uploader;
    throw new RefineException('forbidden', 'An upload belongs to its uploader, and your identity has no `sub` or `id`');
  }

  /** A file that no field could take is refused as it arrives. */
  #limit(): FileLimit {
    const { uploadBytes } = { ...DEFAULT_LIMITS, ...this.options.limits };
    const sizes = [...this.files.fields].flatMap(([resource, all]) => all.map((field) => maxBytesOf(resource, field)));
    const bytes = sizes.length > 0 ? Math.max(...sizes) : uploadBytes;
    const source = bytes === uploadBytes ? 'limits.uploadBytes' : 'the most that any file field takes';
    const message = `The file is larger than ${bytes} bytes (${source})`;
    return { bytes, refusal: () => new RefineException('payload_too_large', message) };
  }

  async #download(exchange: Exchange): Promise<Reply> {
    const file = await this.#readable(exchange);
    const reply = await download(exchange, file, this.files.uploads);
    if (!reply) throw noSuchFile(file.id);
    return reply;
  }

  /** A file that the caller may not read does not exist for them. */
  async #readable(exchange: Exchange): Promise<FileRow> {
    refuseParameters(exchange);
    const { id } = exchange.request.params;
    const file = await this.files.uploads.find(id);
    if (file && (await mayRead(exchange.call, file))) return file;
    throw noSuchFile(id);
  }
}

function noSuchFile(id: unknown): RefineException {
  return new RefineException('not_found', `There is no file with id ${quoted(id)}`);
}

function refuseParameters(exchange: Exchange): void {
  const [stray] = exchange.takeRest();
  if (stray) throw badQuery(stray.source, 'it does not apply to this route');
}
