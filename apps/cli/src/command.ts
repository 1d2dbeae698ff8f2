import { parseArgs } from 'node:util';
import { Failure } from './failure.js';

export const HELP = `Usage: nestjs-refine <command> [file] [options]

Commands:
  serve      Serves the resources that the file exports, with Swagger and the admin
  openapi    Prints their OpenAPI document. It connects to no database

The file is JavaScript, ./entities.js by default.

Options:
  --config FILE     A module whose default export is the options of RefineModule.forRoot
  --database URL    postgres://, mariadb://, mongodb:// or sqlite:FILE
                    (default: an embedded PostgreSQL, whose tables follow the entities)
  -h, --help        Shows this

Options of serve:
  --update-schema   Adds the tables, columns and indexes that --database lacks. Nothing is changed or dropped
  --data FOLDER     Where the embedded database keeps its files (default: .data)
  --port PORT       The port, or 0 for a free one (default: 3000)
  --host HOST       The address to listen on (default: 127.0.0.1)
`;

export interface Command {
  name: 'serve' | 'openapi';
  file: string;
  config?: string;
  database?: string;
  updateSchema: boolean;
  data: string;
  port: number;
  host: string;
}

const OPTIONS = {
  help: { type: 'boolean', short: 'h' },
  config: { type: 'string' },
  database: { type: 'string' },
  'update-schema': { type: 'boolean' },
  data: { type: 'string' },
  port: { type: 'string' },
  host: { type: 'string' },
} as const;
const SERVE_ONLY = ['update-schema', 'data', 'port', 'host'] as const;

const misuse = (problem: string): Failure => new Failure(`${problem}. See \`nestjs-refine --help\`.`);

/** Gives nothing when help is asked for. */
export function parseCommand(args: string[]): Command | undefined {
  const { values, positionals } = readArguments(args);
  if (values.help || args.length === 0) return undefined;

  const [name, file = './entities.js', ...others] = positionals;
  if (name !== 'serve' && name !== 'openapi') throw misuse('The command is serve or openapi');
  if (others.length > 0) throw misuse('Give one file, which exports all of the resources');
  // An unset shell variable must not mean the embedded database, or every address.
  const empty = Object.entries(values).find(([, value]) => value === '');
  if (empty) throw misuse(`--${empty[0]} is empty`);
  const stray = name === 'openapi' && SERVE_ONLY.find((option) => option in values);
  if (stray) throw misuse(`--${stray} is an option of serve`);
  if (values.data && values.database) throw misuse('--data is for the embedded database, not for --database');

  const { config, database, data = '.data', port = '3000', host = '127.0.0.1' } = values;
  if (!/^\d+$/.test(port) || Number(port) > 65_535) throw misuse('--port takes a number from 0 to 65535');
  return { name, file, config, database, updateSchema: 'update-schema' in values, data, port: Number(port), host };
}

function readArguments(
  args: string[],
): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw misuse((error as Error).message.split(/\.\s/)[0]!);
  }
}
