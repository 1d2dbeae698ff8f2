import { ConfigurationError, needsAuth } from '../../contract/errors.js';
import { DEFAULT_LIMITS } from '../../contract/limits.js';
import { signedIn } from '../core-api.js';
import type { Feature } from '../feature.js';
import { fileNameLookups } from '../shared/file-names.js';
import { requireOwnTables } from '../storage-api.js';
import { Attachments } from './attachments.js';
import { describeFileRoutes } from './describe-routes.js';
import { fileFieldsOf } from './file-fields.js';
import { FileService } from './file.service.js';
import { FolderStorage } from './folder-storage.js';
import { Holders } from './holders.js';
import { FILES_OPTIONS, type FilesFeatureOptions, type FilesOptions } from './options.js';
import { Quota } from './quota.js';
import { FileRoutes, uploadLimitOf } from './routes.js';
import { openS3Storage } from './s3-storage.js';
import { Sweeper } from './sweeper.js';
import { DIRECT, FileTable } from './table.js';
import { Uploads } from './uploads.js';

const DAY_SECONDS = 86_400;
const SWEEP_SECONDS = 300;
const QUOTA_FILES = 10_000;
const QUOTA_BYTES = 1024 ** 3;

/** Takes uploads at `/_files`, attaches them to the records that name them, and deletes the rest. */
export const filesFeature: Feature<FilesFeatureOptions> = {
  options: FILES_OPTIONS,
  tables: [FileTable],
  services: [FileService],

  advertise: ({ files }) => ({ files: Boolean(files) }),

  setup({ options, pipeline, scheduler, http }) {
    const { registry, storage, changes } = pipeline;
    const service = new FileService();
    const fields = fileFieldsOf(registry.compiled(), Boolean(options.files));
    if (!options.files) return { services: [service] };
    const given = options.files === true ? {} : options.files;
    refuseConflicts(given, options.auth !== undefined);
    const { s3, folder = 'uploads', keepUnattached = DAY_SECONDS, access = signedIn, quota = {} } = given;
    const { uploadBytes } = { ...DEFAULT_LIMITS, ...options.limits };
    const { files = QUOTA_FILES, bytes = Math.max(QUOTA_BYTES, 10 * uploadBytes) } = quota;
    const { transactions } = storage;
    const limit = uploadLimitOf(fields, uploadBytes);
    let uploads: Uploads | undefined;

    requireOwnTables(transactions.orm, 'files', FileTable);
    changes.subscribe(new Attachments(fields, transactions));
    fileNameLookups.set(pipeline, async (ids) => {
      const found = await transactions.fork().find(FileTable, { id: { $in: ids } }, DIRECT);
      return new Map(found.map(({ id, name }) => [id, name]));
    });
    http.routes.add(...new FileRoutes(service, access, limit).all());
    describeFileRoutes(http.openApi, limit.bytes, access);
    return {
      services: [service],
      async start(): Promise<void> {
        const fileStorage = await (s3 ? openS3Storage(s3) : FolderStorage.open(folder));
        uploads = new Uploads(
          fileStorage,
          transactions,
          keepUnattached * 1000,
          new Quota({ files, bytes }, transactions),
        );
        const sweeper = new Sweeper(uploads, new Holders(fields, storage), transactions);
        const everyMs = Math.min(keepUnattached, SWEEP_SECONDS) * 1000;
        scheduler.add({ name: 'Cleaning up files', everyMs, run: (stopping) => sweeper.sweep(stopping) });
        service.start(uploads, sweeper);
      },
      close: () => uploads?.close(),
    };
  },
};

function refuseConflicts({ folder, s3, access }: FilesOptions, hasAuth: boolean): void {
  if (folder !== undefined && s3) throw new ConfigurationError('files', 'it has both `folder` and `s3`', 'Keep one');
  if (access && !hasAuth) throw needsAuth('files.access');
}
