import { execFile } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsInt, IsOptional } from 'class-validator';
import {
  Action,
  type ActionContext,
  refineEntities,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
} from 'nestjs-refine';
import { beforeAll, describe, expect, it } from 'vitest';
import { CONSUMERS } from '../../consumers/install.js';
import { useFolder } from '../../features/files/support.js';
import { ada, auth } from '../../fixtures/callers.js';
import { Product, shop, stockShop } from '../../fixtures/shop.js';
import { useApp } from '../../support/index.js';

const PROGRAMS = join(CONSUMERS, 'openapi');

/** It has an owner, so a written one is a partial record. */
@Entity()
@RefineResource({ owner: 'claimant' })
class Claim {
  @PrimaryKey() id!: number;
  @Property() claimant!: number;
  @Property() @RefineField({ file: true }) scan!: string;
  @ManyToOne(() => Product, { ref: true }) @Relation() product!: Ref<Product>;
}

class Delivery {
  @IsOptional() @IsInt() units?: number;
}

class Prices {
  @IsInt({ each: true }) cents!: number[];
}

class Quote {
  @IsInt() cents!: number;
}

@RefineHooks(Product)
class ProductActions {
  @Action({ input: Delivery })
  restock({ record, input }: ActionContext<Product, Delivery>) {
    record.unitsInStock += input.units ?? 1;
  }

  @Action({ output: Quote })
  quote({ record }: ActionContext<Product>) {
    return { cents: Number(record.price) * 100 };
  }

  @Action({ on: 'collection', method: 'GET', input: Prices, output: [Quote] })
  quotes({ input }: ActionContext<Product, Prices>) {
    return input.cents.map((cents) => ({ cents }));
  }

  @Action({ on: 'collection' })
  async recount({ em }: ActionContext<Product>) {
    return { counted: await em.count(Product) };
  }
}

/** Gives what a tool printed if it failed, and otherwise nothing. */
function faultsOf(...command: string[]): Promise<string> {
  return promisify(execFile)('npx', ['--no', '--', ...command], { cwd: PROGRAMS }).then(
    () => '',
    ({ stdout, stderr }) => `${command[0]} failed: ${stdout}${stderr}`,
  );
}

describe('code that is generated from the OpenAPI document, with default flags', () => {
  const folder = useFolder();
  const app = useApp({
    entities: refineEntities,
    resources: [...shop, Claim],
    providers: [ProductActions],
    refine: { auth, files: { folder: folder.path }, audit: true, live: true, transactions: true, idempotency: true },
  });

  beforeAll(async () => {
    const document = join(PROGRAMS, 'generated/openapi.json');
    rmSync(join(PROGRAMS, 'generated'), { recursive: true, force: true });
    mkdirSync(join(PROGRAMS, 'generated'));
    writeFileSync(document, (await app.get('/swagger-json', ada)).text);
    expect(await faultsOf('openapi-typescript', document, '--output', 'generated/openapi-typescript.ts')).toBe('');
    expect(await faultsOf('orval', '--input', document, '--output', 'generated/orval.ts')).toBe('');
  });

  it('compiles, and so do ordinary calls of it', async () => {
    expect(await faultsOf('tsc')).toBe('');
  }, 120_000);

  it.each(['openapi-fetch', 'orval'])('runs those calls through %s', async (name) => {
    await stockShop(app);
    const { run } = await import(join(PROGRAMS, `${name}.ts`));
    await expect(run(app.url, { Authorization: `Bearer ${ada.token}` })).resolves.toBeUndefined();
  });
});
