import type { ApiMetadata } from './metadata.js';
import { labelOfPath, wordsOf } from './path-labels.js';
import { type Member, membersOf } from './values.js';

/** An error's body. The server writes its `message` for the programmer, with the names of parameters and limits. */
export interface Refusal {
  statusCode: number;
  code?: string;
  message: string;
  errors?: Record<string, string[]>;
}

/** What a message may name. */
export interface Vocabulary {
  /** The fields of what was sent. */
  members: readonly Member[];
  resources?: ApiMetadata['resources'];
}

const MOST_FAULTS = 5;
const UNSUPPORTED = 'This cannot be done here';
const TOO_MUCH = 'This is too much at once. Try it with less';
const CHANGED = 'Somebody else has changed this record. Check it, and try again';

/** For the refusals whose details are of no use to a person. */
const BY_CODE: Record<string, string | undefined> = {
  method_not_allowed: UNSUPPORTED,
  not_acceptable: UNSUPPORTED,
  unsupported: UNSUPPORTED,
  stale_version: CHANGED,
  precondition_failed: CHANGED,
  already_processed: 'This has been done already',
  idempotency_key_reused: 'An earlier attempt was carried out, with other values',
};

/** By the name of a limit. `#` stands for its size. */
const BY_LIMIT: Record<string, string | undefined> = {
  pageSize: 'A page can show at most # records',
  unpagedRows: 'There are more than # results. Filter them',
  batchItems: 'At most # records can be handled at once',
  cascadeRows: 'This would delete or change more than # other records. Delete or move some of them first',
  listValues: 'A filter can have at most # values',
  conditions: 'There are too many filters or search words',
  xlsxRows: 'An Excel file can hold at most # records. Filter them, or export as CSV',
  statementMs: 'This took too long. Try again, or with fewer records',
  bodyBytes: 'At most # can be saved at once',
  importBytes: 'The file is too large. At most # can be imported at once',
  uploadBytes: 'The file is larger than #',
  'quota.bytes': 'You may have at most # of uploads that are not saved. Save them, or try again later',
  'quota.files': 'You may have at most # uploads that are not saved. Save them, or try again later',
};

/** A refusal in words for the person who met it. What the app's own rules and hooks say is left as it is. */
export function messageFor(refusal: Refusal, { members, resources = {} }: Vocabulary): string {
  const { statusCode, code = '', message, errors = {} } = refusal;
  if (statusCode === 500 && /^internal server error$/i.test(message)) return messageForStatus(statusCode);
  if (!code) return message;
  const known = BY_CODE[code] ?? ofLimit(message);
  if (known) return known;
  if (listsFields(message, errors)) return describeFields(errors, members);
  if (code === 'invalid_query') return ofQuery(message, members);
  if (code === 'not_found' && /^(There is no|A record of) /.test(message))
    return 'This does not exist. It may have been deleted';
  if (/^(invalid_body|unsupported_media_type)$/.test(code) && /\b(body|Content-Type|Item|Step)\b/.test(message))
    return 'The server could not read what was sent';
  return withoutParameters(withLabels(message, resources));
}

/** For an answer that has no message, such as a proxy's. */
export function messageForStatus(status: number): string {
  if (status === 413) return TOO_MUCH;
  return status >= 500 ? 'Something went wrong on the server. Try again' : 'The server refused this';
}

function ofLimit(message: string): string | undefined {
  const [, size, name = ''] = /(\d+)(?: \w+)? \((?:limits|files)\.([\w.]+)\)/.exec(message) ?? [];
  if (!size) return undefined;
  const text = /bytes$/i.test(name) ? sizeOf(Number(size)) : Number(size).toLocaleString('en');
  return BY_LIMIT[name]?.replace('#', text) ?? TOO_MUCH;
}

function sizeOf(bytes: number): string {
  const [size, unit] = bytes < 2 ** 20 ? [bytes / 2 ** 10, 'kB'] : [bytes / 2 ** 20, 'MB'];
  return `${Number(size.toPrecision(3))} ${unit}`;
}

/** Whether the server's message only lists the `errors`, each after its path. */
export function listsFields(message: string | undefined, errors: Record<string, string[]>): boolean {
  return Object.keys(errors).some((path) => message?.startsWith(path));
}

export function describeFields(errors: Record<string, string[]>, members: readonly Member[]): string {
  const faults = Object.entries(errors).flatMap(([path, reasons]) => reasons.map((reason) => ({ path, reason })));
  const told = faults
    .slice(0, MOST_FAULTS)
    .map(({ path, reason }) => `${labelOfPath(members, path)}${/^\p{Ll}/u.test(reason) ? '' : ':'} ${reason}`);
  return [...told, ...(faults.length > MOST_FAULTS ? [`and ${faults.length - MOST_FAULTS} more`] : [])].join('; ');
}

/** The server says `parameter: problem`. Only the value of a filter is something that a person can put right. */
function ofQuery(message: string, members: readonly Member[]): string {
  const [, parameter, problem = ''] = /^(\S+): (.*)/s.exec(message) ?? [];
  if (!parameter) return withoutParameters(message);
  const [, path, reason] = /^"([^"]+)" (must .*)/s.exec(problem) ?? [];
  if (path) return `The filter on ${labelOfPath(members, path)} ${reason}`;
  if (parameter.startsWith('filter')) return 'One of the filters cannot be used here';
  if (parameter === 'sort') return 'The records cannot be sorted in this way';
  if (parameter === 'q') return 'This search cannot be made here';
  if (parameter === 'tz') return 'This time zone is not known';
  if (parameter === 'locale') return 'This language is not known';
  return 'This page asked for something that the server does not offer';
}

function withLabels(message: string, resources: ApiMetadata['resources']): string {
  return message
    .replace(/(this record) of [\w-]+/gi, '$1')
    .replace(/(?<=^(?:You may not|Sign in to) \S+ |records of )[\w-]+/g, (name) => resources[name]?.label ?? name)
    .replace(/^(You may not|Sign in to) ([\w-]+)/, (_, start: string, verb: string) => `${start} ${wordsOf(verb)}`);
}

/** Drops a last piece of advice to send a parameter, as in ", or ask for format=csv". */
function withoutParameters(message: string): string {
  return message.replace(/, or [^.]*\b[a-z]\w+=[\w-]+$/, '');
}

/** What a request to `path`, below `apiUrl`, may be refused about. */
export function vocabularyOf(path: string, { resources }: Partial<ApiMetadata> = {}): Vocabulary {
  const [name = '', ...rest] = path.split('?', 1)[0]!.split('/');
  const resource = Object.values(resources ?? {}).find((each) => each.name === name);
  const action = resource?.actions.find((each) => rest.at(-2) === 'actions' && rest.at(-1) === each.name);
  return { members: [...(action?.input ?? []), ...membersOf(resource)], resources };
}
