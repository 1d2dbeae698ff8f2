import { MikroOrmModule } from '@mikro-orm/nestjs';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { RefineModule } from 'nestjs-refine';
import { parseCommand } from '../../../apps/cli/src/command.js';
import { ormOptionsFor } from '../../../apps/cli/src/connection.js';
import { databaseOf } from '../../../apps/cli/src/database.js';
import type { EntityModel } from '../../../apps/cli/src/model/entity-model.js';
import { declareEntities } from '../../../apps/cli/src/model/entity-schemas.js';
import { readModel } from '../../../apps/cli/src/model/read-model.js';
import { listenOnLoopback } from '../../support/app.js';
import { createHttpClient } from '../../support/http-client.js';

/** The types that a person would leave to MikroORM, which then assumes another. */
const UNSAID = /^(char\(\d\)|bpchar|citext|numeric$|timestamptz|datetime\(6\))/;

/** Serves a database as `serve --database` does. With `byHand`, the entities say no more than a person's would. */
export async function serve(url: string, { byHand, compiled }: { byHand: boolean; compiled: boolean }) {
  const command = parseCommand(['serve', '--database', url])!;
  const config = { refine: {}, orm: {} };
  const database = databaseOf(command);
  const models = await readModel(command, database, config);
  if (byHand) models.forEach(forgetColumnTypes);
  const { resources, entities } = declareEntities(models);

  @Module({
    imports: [
      MikroOrmModule.forRoot({ ...(await ormOptionsFor(database, config)), entities }),
      RefineModule.forRoot({ resources, auth: false, swagger: false, postgres: { compiled } }),
    ],
  })
  class AppModule {}
  const app = await NestFactory.create(AppModule, { abortOnError: false, logger: ['error'] });
  await listenOnLoopback(app);
  return { ...createHttpClient(await app.getUrl()), close: () => app.close() };
}

function forgetColumnTypes({ properties }: EntityModel): void {
  for (const { kind, mapping } of properties) {
    const type = mapping.columnType as string;
    if (kind !== 'scalar' || type.endsWith('[]')) continue;
    if (UNSAID.test(type)) mapping.columnType = undefined;
    if (type === 'datetime' && !mapping.primary) Object.assign(mapping, { type: 'Date', runtimeType: undefined });
  }
}
