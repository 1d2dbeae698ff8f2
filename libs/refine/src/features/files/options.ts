import {
  anyObject,
  flag,
  flagOr,
  type OptionSchemas,
  optionsOf,
  positiveNumber,
  required,
  rule,
  text,
  wholeNumber,
} from '../../contract/option-schema.js';
import type { Rule } from '../../contract/rule.js';

/** A bucket of S3, or of a server that speaks its protocol. It needs the package @aws-sdk/client-s3. */
export interface S3Options {
  /** The bucket's name. */
  bucket: string;
  /** Put in front of every key, such as `uploads/`. */
  prefix?: string;
  /** The address of a server other than Amazon's. */
  endpoint?: string;
  /** `us-east-1` with an `endpoint`, and otherwise what the AWS SDK finds. */
  region?: string;
  /** Without them the AWS SDK looks in its usual places. */
  credentials?: { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
  /** Puts the bucket in the path rather than in the host's name. On by default with an `endpoint`. */
  forcePathStyle?: boolean;
}

/** How much one caller may have uploaded and not yet attached. */
export interface UploadQuota {
  /** How many files. 10,000 by default. */
  files?: number;
  /** Their size together. By default 1 GiB, or ten times `limits.uploadBytes` if that is more. */
  bytes?: number;
}

/** The module's option `files`. */
export interface FilesOptions {
  /** Where the files are kept. `uploads` in the working directory by default. */
  folder?: string;
  /** Keeps them in a bucket instead. */
  s3?: S3Options;
  /** Seconds for which an upload may wait to be attached. A day by default. */
  keepUnattached?: number;
  /** Who may upload. `signedIn` by default. */
  access?: Rule;
  /** How much one caller may have uploaded and not yet attached. */
  quota?: UploadQuota;
}

/** What the files feature adds to the module's options. */
export interface FilesFeatureOptions {
  /** Takes uploads at `/_files`, for the fields that have `file`. */
  files?: FilesOptions | boolean;
}

const YEAR_SECONDS = 366 * 86_400;
const amount = positiveNumber('a number above 0');

/** @internal */
export const FILES_OPTIONS: OptionSchemas<FilesFeatureOptions> = {
  files: flagOr(
    optionsOf<FilesOptions>({
      folder: text,
      s3: optionsOf<S3Options>({
        bucket: required(text),
        prefix: text,
        endpoint: text,
        region: text,
        credentials: anyObject,
        forcePathStyle: flag,
      }),
      keepUnattached: wholeNumber(1, YEAR_SECONDS, 'whole seconds, from a second to a year'),
      access: rule,
      quota: optionsOf<UploadQuota>({ files: amount, bytes: amount }),
    }),
  ),
};
