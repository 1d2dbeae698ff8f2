import { existsSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { Failure } from './failure.js';

export const HELP = `Usage: nestjs-refine <command> [file] [options]

Commands:
  serve      Serves the resources that the file exports, with Swagger and the admin
  openapi    Prints their OpenAPI document. With a file, it connects to no database
  graphql    Prints their GraphQL schema, in the same way
  types      Writes the types for createClient and the typed hooks, from a running API's URL or from the file
  generate   Writes the tables of --database as TypeScript entities, into --out
  schema     Prints the SQL that creates or upgrades the refine_* tables in --database

The file is JavaScript, ./entities.js by default. Without one, these four take the tables of --database.
For types it may also be the file of an app's root module, such as dist/app.module.js.

Options:
  --config FILE     A module whose default export is the options of RefineModule.forRoot
  --database URL    postgres://, mysql://, mariadb://, mongodb:// or sqlite:FILE
                    (default: an embedded PostgreSQL, whose tables follow the entities)
  -h, --help        Shows this

Options of serve:
  --graphql         Serves GraphQL too, with GraphiQL
  --mcp             Serves MCP too, for assistants. It only reads unless --config says otherwise
  --update-schema   Adds the tables, columns and indexes that --database lacks. Nothing is changed or dropped
  --data FOLDER     Where the embedded database keeps its files (default: .data)
  --port PORT       The port, or 0 for a free one (default: 3000)
  --host HOST       The address to listen on (default: 127.0.0.1)

Options of types:
  --out FILE        Where the types go (default: stdout)
  --check           Writes nothing, and fails if that file is out of date
  --token TOKEN     With a URL: writes what this caller may see (default: $NESTJS_REFINE_TOKEN)
  --header LINE     With a URL: sends this too, as in "X-Tenant: acme". It may be repeated

Options of generate:
  --out FOLDER      Where the entities go. A file that you have edited is kept

Options for the tables of --database. A list has commas, and * in a schema or a table stands for any text:
  --schemas LIST    Only these schemas of PostgreSQL
  --tables LIST     Only these tables and views
  --exclude LIST    Not these tables and views
  --reveal LIST     Shows these columns although they look like secrets, as in commits.hash
  --read-only       Leaves out every write
`;

const COMMANDS = ['serve', 'openapi', 'graphql', 'types', 'generate', 'schema'] as const;
const DEFAULT_FILE = './entities.js';

export interface Command {
  name: (typeof COMMANDS)[number];
  /** Nothing when the entities come from the tables of `database`. */
  file?: string;
  /** The running API that `types` asks, in place of a file. */
  url?: string;
  token?: string;
  headers: string[];
  check: boolean;
  config?: string;
  database?: string;
  graphql: boolean;
  mcp: boolean;
  updateSchema: boolean;
  data: string;
  port: number;
  host: string;
  out?: string;
  schemas?: string[];
  tables?: string[];
  exclude?: string[];
  reveal: string[];
  readOnly: boolean;
}

const OPTIONS = {
  help: { type: 'boolean', short: 'h' },
  config: { type: 'string' },
  database: { type: 'string' },
  graphql: { type: 'boolean' },
  mcp: { type: 'boolean' },
  'update-schema': { type: 'boolean' },
  data: { type: 'string' },
  port: { type: 'string' },
  host: { type: 'string' },
  out: { type: 'string' },
  check: { type: 'boolean' },
  token: { type: 'string' },
  header: { type: 'string', multiple: true },
  schemas: { type: 'string', multiple: true },
  tables: { type: 'string', multiple: true },
  exclude: { type: 'string', multiple: true },
  reveal: { type: 'string', multiple: true },
  'read-only': { type: 'boolean' },
} as const;
const OWN_OPTIONS: [commands: Command['name'][], options: string[]][] = [
  [['serve'], ['graphql', 'mcp', 'update-schema', 'data', 'port', 'host']],
  [['generate', 'types'], ['out']],
  [['types'], ['check', 'token', 'header']],
];
const URL_OPTIONS = ['token', 'header'];
const TABLE_OPTIONS = ['schemas', 'tables', 'exclude', 'reveal', 'read-only'];

type Arguments = ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>>;

const misuse = (problem: string): Failure => new Failure(`${problem}. See \`nestjs-refine --help\`.`);

/** Gives nothing when help is asked for. */
export function parseCommand(args: string[]): Command | undefined {
  const { values, positionals } = readArguments(args);
  if (values.help || args.length === 0) return undefined;

  const [given, named, ...others] = positionals;
  const name = COMMANDS.find((each) => each === given);
  if (!name) throw misuse('The command is serve, openapi, graphql, types, generate or schema');
  if (others.length > 0) throw misuse('Give one file, which exports all of the resources');
  const takesFile = name !== 'generate' && name !== 'schema';
  if (!takesFile && named) throw misuse(`${name} takes no file`);
  const url = name === 'types' && named ? urlIn(named) : undefined;
  const source = named ?? (takesFile && (!values.database || existsSync(DEFAULT_FILE)) ? DEFAULT_FILE : undefined);
  checkOptions(name, url ? 'a URL' : source, values);
  if (name === 'types') checkTypesOptions(url, values);

  const { config, database, out, data = '.data', port = '3000', host = '127.0.0.1' } = values;
  if (!/^\d+$/.test(port) || Number(port) > 65_535) throw misuse('--port takes a number from 0 to 65535');
  const [schemas, tables, exclude, reveal = []] = [values.schemas, values.tables, values.exclude, values.reveal].map(
    (lists) => lists?.flatMap((list) => list.split(',')).map((item) => item.trim()),
  );
  const [updateSchema, readOnly] = ['update-schema' in values, 'read-only' in values];
  const {
    graphql = false,
    mcp = false,
    check = false,
    token = process.env.NESTJS_REFINE_TOKEN,
    header: headers = [],
  } = values;
  // prettier-ignore
  return {
    name, file: url ? undefined : source, config, database, updateSchema, data, port: Number(port), host,
    out, schemas, tables, exclude, reveal, readOnly, url, token, headers, check, graphql, mcp,
  };
}

function checkOptions(name: Command['name'], file: string | undefined, values: Arguments['values']): void {
  // An unset shell variable must not mean the embedded database, or every address.
  const empty = Object.entries(values).find(([, value]) => [value].flat().includes(''));
  if (empty) throw misuse(`--${empty[0]} is empty`);
  for (const [commands, options] of OWN_OPTIONS) {
    const stray = !commands.includes(name) && options.find((option) => option in values);
    if (stray) throw misuse(`--${stray} is an option of ${commands.join(' and ')}`);
  }
  const unused = (file || name === 'schema') && TABLE_OPTIONS.find((option) => option in values);
  if (unused)
    throw misuse(`--${unused} is for serving or generating the tables of --database, not for ${file ?? name}`);
  if (values.data && values.database) throw misuse('--data is for the embedded database, not for --database');
  if (!file && !values.database) throw misuse(`${name} needs --database`);
  if (name === 'generate' && !values.out) throw misuse('generate needs --out');
}

function checkTypesOptions(url: string | undefined, values: Arguments['values']): void {
  const stray = (url ? ['config', 'database'] : URL_OPTIONS).find((option) => option in values);
  if (stray) throw misuse(`--${stray} is ${url ? 'not' : 'only'} for the types of a URL`);
  if (values.check && !values.out) throw misuse('--check needs --out, the file to check');
}

/** A host with a port, as in `localhost:3000/api`, is a URL too. */
function urlIn(argument: string): string | undefined {
  const url = /^[\w.-]+:\d+(\/|$)/.test(argument) ? `http://${argument}` : argument;
  if (!/^https?:\/\//i.test(url)) return undefined;
  if (!URL.canParse(url)) throw misuse('The URL is not valid');
  return url;
}

function readArguments(args: string[]): Arguments {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw misuse((error as Error).message.split(/\.\s/)[0]!);
  }
}
