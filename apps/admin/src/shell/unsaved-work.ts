const NAME = 'refine-admin.tabs';
/** A tab that the browser has frozen does not answer. */
const ANSWER_MS = 1_000;

const channel = new BroadcastChannel(NAME);

/** A form with changes is one that objects to its page being closed. */
const hasUnsavedWork = (): boolean => !dispatchEvent(new Event('beforeunload', { cancelable: true }));

channel.addEventListener('message', ({ data }) => data === 'ask' && channel.postMessage(hasUnsavedWork()));
// Each tab shares this lock while it is open, which tells how many answers to wait for. Plain HTTP has no locks.
void navigator.locks?.request(NAME, { mode: 'shared' }, () => new Promise(() => {}));

/** Where a form has changes that are not saved, if one has. */
export async function findUnsavedWork(): Promise<'this tab' | 'another tab' | undefined> {
  if (hasUnsavedWork()) return 'this tab';
  const { held } = (await navigator.locks?.query()) ?? {};
  let awaited = held ? held.filter(({ name }) => name === NAME).length - 1 : Infinity;
  if (awaited <= 0) return undefined;
  return new Promise((resolve) => {
    const signal = AbortSignal.timeout(ANSWER_MS);
    signal.addEventListener('abort', () => resolve(undefined));
    const hear = ({ data }: MessageEvent): void => {
      if (data === true) resolve('another tab');
      if (data === false && --awaited === 0) resolve(undefined);
    };
    channel.addEventListener('message', hear, { signal });
    channel.postMessage('ask');
  });
}
