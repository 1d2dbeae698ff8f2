import type { Permission } from '../access/policy.js';
import { rowsShowing } from '../access/restrict.js';
import { guardedFrom } from '../access/field-access.js';
import type { OutputRecord } from '../../contract/hooks.js';
import { mapPaced } from '../../contract/pacing.js';
import type { Query } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import type { Awaitable, Row } from '../../contract/values.js';
import { type Presentation, Presenter } from '../records/presenter.js';
import { idOf } from '../../resource/ids.js';
import type { Call } from './call.js';
import { HookedPresenter } from './read-hooks/hooked-presenter.js';
import { isHooked, showingWhole } from './read-hooks/whole-view.js';

/**
 * Rows as this caller may see them, with the hooks of their includes applied. `can` adds what the caller may do to each.
 * Where the resource has hooks that see records, these are whole and have yet to pass them: see `show.ts`.
 */
export async function present(
  call: Call,
  query: Query,
  rows: readonly Row[],
  can = false,
  hookedCounts?: Presentation['hookedCounts'],
): Promise<OutputRecord[]> {
  const { access } = call;
  const { resource } = query;
  const whole = isHooked(query) ? showingWhole(access, query) : undefined;
  const shownOn = guardedFrom(resource).length > 0 ? await rowsShowing(access, whole ?? query, rows) : undefined;
  const settings = {
    representation: access.representation,
    limits: resource.limits,
    context: access.context,
    shownOn,
    hookedCounts,
  };
  const records = whole
    ? await new HookedPresenter(call, settings).records(query, whole, rows)
    : await plainly(settings, query, rows);
  if (can && resource.id) await addPermissions(call, resource, rows, records);
  return records;
}

function plainly(settings: Presentation, query: Query, rows: readonly Row[]): Awaitable<OutputRecord[]> {
  const presenter = new Presenter(settings);
  return mapPaced(rows, (row) => presenter.present(query, row));
}

async function addPermissions(
  { access }: Call,
  resource: Resource,
  rows: readonly Row[],
  records: OutputRecord[],
): Promise<void> {
  const permissions: Permission[] = ['update', 'delete', ...resource.actions.filter(({ on }) => on === 'record')];
  for (const permission of permissions) {
    const offered = typeof permission !== 'string' || resource.operations.has(permission as 'update');
    const permitted = await access.evaluator.permitted(
      resource,
      access.rule(resource, permission),
      offered ? rows : [],
    );
    records.forEach((record, index) => {
      const can = (record._can ??= {}) as Record<string, boolean>;
      can[typeof permission === 'string' ? permission : permission.name] = permitted.has(idOf(resource, rows[index]!));
    });
  }
}
