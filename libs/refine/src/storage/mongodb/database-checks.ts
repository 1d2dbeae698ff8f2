import type { EntityMetadata, MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import { toArray } from '../../contract/values.js';
import { acceptsAnyName } from '../connections/tls-drivers.js';
import { weakerThanAsked } from '../connections/tls.js';
import { requireTables } from '../schema/missing-tables.js';
import { listed, type UsedTable } from '../schema/used-tables.js';
import { collectionOf, driverOf } from './driver.js';

/** The ORM hands the URL to the driver whole, but `driverOptions` may override it, or be a client of the app's own. */
export function checkTls({ em, config }: MikroORM): void {
  const url = config.get('clientUrl')!.toLowerCase();
  const parameters = new URLSearchParams(url.split('?')[1]);
  const asked =
    parameters.get('tls') ??
    parameters.get('ssl') ??
    String(url.startsWith('mongodb+srv:') || parameters.has('tlscafile'));
  if (asked !== 'true') return;
  const { options } = driverOf(em).getConnection().getClient();
  const fix = 'Put `tls=true` in the URL, and make `driverOptions` agree with it';
  if (!options.tls) throw weakerThanAsked('require', fix);
  const waives = (name: string): boolean => [name, 'tlsinsecure'].some((key) => parameters.get(key) === 'true');
  if (options.rejectUnauthorized === false && !waives('tlsallowinvalidcertificates'))
    throw weakerThanAsked('verify-full', fix);
  if (acceptsAnyName(options) && !waives('tlsallowinvalidhostnames')) throw weakerThanAsked('verify-full', fix);
}

/** A secondary may lag, and MongoDB runs no transaction on one. */
export function checkReadPreference({ em }: MikroORM, tables: readonly UsedTable[]): void {
  const { mode } = driverOf(em).getConnection().getClient().readPreference;
  if (mode === 'primary' || !tables.some(({ written }) => written)) return;
  throw new ConfigurationError(
    'MikroORM',
    `its read preference is ${mode}, and writes need the primary for what they read`,
    'Remove `readPreference` from `clientUrl` and `driverOptions`, and give it to those of your own queries that may lag',
  );
}

/** MongoDB makes a collection on its first write, so one may be missing. It never makes an index by itself. */
export async function checkCollections(orm: MikroORM, tables: readonly UsedTable[]): Promise<void> {
  const connection = driverOf(orm.em).getConnection();
  // With `ensureIndexes`, this is when the ORM makes them.
  await connection.ensureConnection();
  const names = await connection.listCollections();
  const existing = tables.filter(({ name }) => names.includes(name));
  const mapped = [...orm.getMetadata()];
  if (!mapped.some(({ collection }) => names.includes(collection)))
    await requireTables(orm, tables, existing, () => Promise.resolve(names.map((name) => ({ name }))));

  const missing = await Promise.all(
    tables.map(async (table) => {
      const keys = table.written ? uniqueKeysOf(table.metadata.root) : [];
      const indexes =
        keys.length > 0 && existing.includes(table) ? await collectionOf(orm.em, table.metadata).indexes() : [];
      // A unique index on some of the fields makes all of them unique together.
      const enforced = [['_id'], ...indexes.filter(({ unique }) => unique).map(({ key }) => Object.keys(key))];
      return keys
        .filter((key) => !enforced.some((fields) => fields.every((field) => key.includes(field))))
        .map((key) => `${table.name} (${key.join(', ')})`);
    }),
  );
  if (missing.flat().length === 0) return;
  throw new ConfigurationError(
    'MikroORM',
    `the database "${orm.config.get('dbName')}" has no unique index on ${listed(missing.flat())}, so it would store duplicates`,
    'Remove any duplicates, and then create the index, or call `orm.schema.ensureIndexes({ retry: false })`, which drops no other',
  );
}

/** Each key's fields, as MikroORM names them in the index that it makes. */
function uniqueKeysOf({ props, properties, uniques }: EntityMetadata): string[][] {
  const fieldsOf = (path: string): string[] => {
    const [first = '', ...rest] = path.split('.');
    const names = properties[first as never]?.fieldNames ?? [first];
    return rest.length > 0 ? [[names[0], ...rest].join('.')] : names;
  };
  return [
    ...props.flatMap(({ unique, embeddedPath, fieldNames }) =>
      unique && fieldNames ? [embeddedPath ? [embeddedPath.join('.')] : fieldNames] : [],
    ),
    ...uniques.map((key) => (toArray(key.properties ?? []) as string[]).flatMap(fieldsOf)),
  ].filter((key) => key.length > 0);
}
