import type { TestApp } from '../../../support/index.js';
import type { Dice } from './dice.js';
import { type Caller, IDS, type Model, MODELS, type Row, type World } from './model.js';

function randomRow(dice: Dice, model: Model, id: number, world: World): Row {
  const row: Row = { id };
  for (const [name, values] of Object.entries(model.columns)) row[name] = dice.pick(values);
  for (const [name, target] of Object.entries(model.keys)) row[name] = dice.pick([null, ...world.rows[target]!.keys()]);
  return model.adjust?.(row, world, dice) ?? row;
}

function randomLinks(dice: Dice, { rows }: World): World['links'] {
  const pairs = [...rows.posts!.keys()].flatMap((post) =>
    [...rows.tags!.keys()].map((tag): [number, number] => [post, tag]),
  );
  return pairs.filter(() => dice.chance(35));
}

function isReadableLink([post, tag]: [number, number], caller: Caller, world: World): boolean {
  const readable = (name: string, id: number) => MODELS[name]!.readable(world.rows[name]!.get(id)!, caller, world);
  return readable('posts', post) && readable('tags', tag);
}

export function randomWorld(dice: Dice): World {
  const world: World = { rows: {}, links: [] };
  for (const [name, model] of Object.entries(MODELS)) {
    const rows = (world.rows[name] = new Map());
    for (const id of IDS) if (id === 1 || dice.chance(75)) rows.set(id, randomRow(dice, model, id, world));
  }
  return { ...world, links: randomLinks(dice, world) };
}

/** The same for this caller. Every row and field that they cannot read is drawn again, and more such rows are added. */
export function twinOf(dice: Dice, world: World, caller: Caller): World {
  const twin: World = { rows: {}, links: [] };
  for (const [name, model] of Object.entries(MODELS)) {
    const rows = (twin.rows[name] = new Map(world.rows[name]));
    const hidden = [...rows.values()].filter((row) => !model.readable(row, caller, world));
    for (const id of IDS) {
      const row = rows.get(id);
      const others = dice.several(6, 6, () => randomRow(dice, model, id, twin));
      if (row && model.readable(row, caller, world)) {
        const secrets = model.secrets?.(row, caller) ?? [];
        rows.set(id, { ...row, ...Object.fromEntries(secrets.map((key) => [key, others[0]![key]])) });
      } else {
        const unreadable = others.find((other) => !model.readable(other, caller, twin));
        const like = row ?? dice.pick([...hidden, undefined]);
        const kept = Object.fromEntries((model.cascades ?? []).map((key) => [key, like?.[key] ?? null]));
        if (unreadable) rows.set(id, { ...unreadable, ...kept });
      }
    }
  }
  twin.links = [
    ...world.links.filter((link) => isReadableLink(link, caller, world)),
    ...randomLinks(dice, twin).filter((link) => !isReadableLink(link, caller, twin)),
  ];
  return twin;
}

export async function load(app: TestApp, world: World): Promise<void> {
  await app.reset();
  const tagsOf = (row: Row) => world.links.filter(([post]) => post === row.id).map(([, tag]) => tag);
  for (const [name, { entity }] of Object.entries(MODELS)) {
    const rows = [...world.rows[name]!.values()];
    await app.db.load(
      entity,
      rows.map((row) => ({ ...row, ...(name === 'posts' && { tags: tagsOf(row) }) })),
    );
    // A sequence counts everybody's rows, as any unique value does.
    await app.skipKeys(entity.toLowerCase(), IDS.length);
  }
}

/** What the database now holds of all that the caller could not read in `world`. */
export async function secretsIn(app: TestApp, world: World, caller: Caller): Promise<Record<string, unknown>> {
  const found: Record<string, unknown> = {};
  const unreadable = new Set<string>();
  for (const [name, model] of Object.entries(MODELS)) {
    const stored = await app.db.rows(model.entity);
    for (const [id, row] of world.rows[name]!) {
      const now = stored.find((other) => other.id === id);
      if (!model.readable(row, caller, world)) {
        unreadable.add(`${name} ${id}`);
        found[`${name} ${id}`] = now;
      }
      // A write-only field is there to be changed.
      for (const key of model.secrets?.(row, caller) ?? [])
        if (key !== 'pin') found[`${name} ${id} ${key}`] = now?.[key];
    }
  }
  found.links = (await app.db.rows('Post', ['id', 'tags']))
    .flatMap(({ id, tags }) => (tags as number[]).map((tag) => [`posts ${id as number}`, `tags ${tag}`]))
    .filter((ends) => ends.some((end) => unreadable.has(end)))
    .map((ends) => ends.join())
    .sort();
  return found;
}
