import { HttpException } from '@nestjs/common';
import { RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { ApiStyleName } from '../../contract/options.js';
import type { ListResult } from '../../core/requests.js';

/** What an API style changes in answers. Its parameters are in `spellings/`. */
export interface ApiStyle {
  /** Whether records go without an envelope, `PUT` merges, and a delete answers with the record. */
  readonly bare: boolean;
  record(record: unknown): unknown;
  list(result: ListResult, unpaged: boolean): unknown;
  batch(records: OutputRecord[], summary: object): unknown;
  writeError?(error: HttpException): HttpException;
}

const BARE = {
  bare: true,
  record: (record: unknown): unknown => record,
  batch: (records: OutputRecord[]): unknown => records,
};

export const API_STYLES: Readonly<Record<ApiStyleName, ApiStyle>> = {
  native: {
    bare: false,
    record: (data) => ({ data }),
    list: ({ data, total, meta }) => (total === undefined ? { data, meta } : { data, total, meta }),
    batch: (data, summary) => ({ data, summary }),
  },
  'simple-rest': { ...BARE, list: ({ data }) => data },
  'nestjsx-crud': {
    ...BARE,
    list({ data, total = data.length, meta: { page = 1, pageSize } }, unpaged) {
      return unpaged
        ? data
        : { data, count: data.length, total, page, pageCount: pageSize ? Math.max(1, Math.ceil(total / pageSize)) : 1 };
    },
    /** Its providers show `error`, and take the first word of each entry of `message` as a field. */
    writeError(error) {
      const response = error.getResponse();
      const body = typeof response === 'string' ? { message: response } : (response as { message?: unknown });
      if (Array.isArray(body.message)) return error;
      const errors = error instanceof RefineException ? error.errors : undefined;
      const message = errors
        ? Object.entries(errors).flatMap(([path, reasons]) => reasons.map((reason) => `${path} ${reason}`))
        : [error.message];
      return new HttpException(
        { ...body, statusCode: error.getStatus(), error: error.message, message },
        error.getStatus(),
        { cause: error },
      );
    },
  },
};
