import { readFileSync } from 'node:fs';
import { ConfigurationError } from '../../contract/errors.js';
import { isPlainObject } from '../../contract/values.js';

/** From the weakest to the strongest, by PostgreSQL's names. */
const MODES = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;

export type TlsMode = (typeof MODES)[number];

/** The `ssl` option of `pg` and of `mysql2`. */
export interface TlsOptions {
  ca?: unknown;
  rejectUnauthorized?: boolean;
  /** Read by `pg`. */
  checkServerIdentity?: () => undefined;
  host?: string;
  /** Read by `mysql2`. */
  verifyIdentity?: boolean;
}

/** What a database's URL says of TLS. */
export interface TlsDemand {
  mode: TlsMode;
  /** The certificates and other options that it names. */
  options: TlsOptions;
  /** The parameters that say so, as they are spelled there. */
  parameters: string[];
}

const ON = { true: 'verify-full', 1: 'verify-full', false: 'disable', 0: 'disable' } as const;

/** By the parameter's name and its value, in lower case and without `-` and `_`. Each client has its own spellings. */
const MODE_PARAMETERS: Record<string, Record<string, TlsMode>> = {
  sslmode: {
    disable: 'disable',
    disabled: 'disable',
    allow: 'disable',
    prefer: 'prefer',
    preferred: 'prefer',
    require: 'require',
    required: 'require',
    noverify: 'require',
    trust: 'require',
    verifyca: 'verify-ca',
    verifyfull: 'verify-full',
    verifyidentity: 'verify-full',
  },
  sslaccept: { strict: 'verify-full', acceptinvalidcerts: 'require' },
  sslverifycert: { ...ON, true: 'verify-ca', 1: 'verify-ca' },
  sslverifyidentity: ON,
  sslverifyservercert: ON,
  verifyservercertificate: ON,
  requiressl: { ...ON, true: 'require', 1: 'require' },
  sslnegotiation: { postgres: 'disable', direct: 'require' },
  // `pg` cannot insist on it. Verifying the server rules out the same attack.
  channelbinding: { disable: 'disable', prefer: 'disable', require: 'verify-full' },
  gssencmode: { disable: 'disable', prefer: 'disable' },
};

/** These switch TLS on, and leave it to `sslmode`, if there is one, to say how much is verified. */
const SWITCHES = ['ssl', 'usessl', 'tls'];
const SWITCH_VALUES: Record<string, TlsMode> = {
  ...ON,
  noverify: 'require',
  skipverify: 'require',
  require: 'require',
  required: 'require',
  prefer: 'prefer',
  preferred: 'prefer',
};

const FILES: Record<string, string> = {
  sslrootcert: 'ca',
  sslca: 'ca',
  serversslcert: 'ca',
  sslcert: 'cert',
  sslkey: 'key',
  sslcrl: 'crl',
};
const TEXTS: Record<string, string> = {
  sslpassword: 'passphrase',
  sslcipher: 'ciphers',
  sslminprotocolversion: 'minVersion',
  sslmaxprotocolversion: 'maxVersion',
};
const WITHOUT_BEARING = ['sslsni', 'sslcompression'];

export function isWeaker(mode: TlsMode, than: TlsMode): boolean {
  return MODES.indexOf(mode) < MODES.indexOf(than);
}

/** What the URL of a PostgreSQL or a MariaDB asks for. A parameter about TLS that is not known stops the boot. */
export function tlsDemandOf(url: string): TlsDemand {
  const options: TlsOptions & Record<string, unknown> = {};
  const [modes, switches]: [TlsMode[], TlsMode[]] = [[], []];
  const parameters: string[] = [];
  for (const [parameter, value] of URL.canParse(url) ? new URL(url).searchParams : []) {
    const name = normalized(parameter);
    if (!/ssl|tls/.test(name) && !Object.hasOwn(MODE_PARAMETERS, name)) continue;
    parameters.push(parameter);
    if (WITHOUT_BEARING.includes(name)) continue;
    if (name === 'sslrootcert' && value === 'system') modes.push('verify-full');
    else if (FILES[name]) options[FILES[name]] = readFile(parameter, value);
    else if (TEXTS[name]) options[TEXTS[name]] = value;
    else if (name === 'ssl' && value.startsWith('{')) modes.push(modeOfJson(value, options));
    else if (SWITCHES.includes(name)) switches.push(modeIn(SWITCH_VALUES, parameter, value));
    else modes.push(modeIn(MODE_PARAMETERS[name] ?? {}, parameter, value));
  }
  if (isWeaker(strongest(modes), 'require')) modes.push(...switches);
  // A certificate with no word on the mode is there to be used.
  if (modes.length === 0 && (options.ca || options.cert)) modes.push('require');
  const mode = strongest(modes);
  return { mode: mode === 'require' && options.ca ? 'verify-ca' : mode, options, parameters };
}

function normalized(text: string): string {
  return text.toLowerCase().replace(/[-_]/g, '');
}

function strongest(modes: readonly TlsMode[]): TlsMode {
  return MODES.findLast((mode) => modes.includes(mode)) ?? 'disable';
}

function modeIn(modes: Record<string, TlsMode>, parameter: string, value: string): TlsMode {
  if (!Object.hasOwn(modes, normalized(value))) throw unknown(parameter);
  return modes[normalized(value)]!;
}

/** `mysql2` takes its options as JSON. */
function modeOfJson(text: string, options: TlsOptions): TlsMode {
  let given: unknown;
  try {
    given = JSON.parse(text);
  } catch {
    // It is refused below, without the parser's message, which quotes the text.
  }
  if (!isPlainObject(given)) throw unknown('ssl');
  Object.assign(options, given);
  if (options.rejectUnauthorized === false) return 'require';
  return options.verifyIdentity ? 'verify-full' : 'verify-ca';
}

function readFile(parameter: string, path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new ConfigurationError(
      'clientUrl',
      `the file in \`${parameter}\` cannot be read (${code})`,
      'Check its path',
    );
  }
}

function unknown(parameter: string): ConfigurationError {
  return new ConfigurationError(
    'clientUrl',
    `what its \`${parameter}\` asks for is not known or not supported`,
    `Use \`sslmode\` with one of ${MODES.join(', ')}, and \`sslrootcert\`, \`sslcert\` and \`sslkey\` for files`,
  );
}
