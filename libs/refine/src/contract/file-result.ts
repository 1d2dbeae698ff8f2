import { StreamableFile } from '@nestjs/common';

/** Whether an action has answered with a file, which reaches the transport as it is. */
export function isFileResult(result: unknown): boolean {
  return result instanceof StreamableFile;
}
