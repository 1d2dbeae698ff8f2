import { Console } from 'node:console';

/** Sends all that is logged, by the user's files too, to stderr, so that stdout holds only what `print` is given. */
export function keepStdoutClean(): void {
  globalThis.console = new Console(process.stderr);
}

export function print(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    // A reader such as `head` may leave before the end.
    process.stdout.on('error', (error: NodeJS.ErrnoException) => (error.code === 'EPIPE' ? resolve() : reject(error)));
    process.stdout.write(text, (error) => error ?? resolve());
  });
}
