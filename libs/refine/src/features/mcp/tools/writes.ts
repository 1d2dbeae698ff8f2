import { StreamableFile } from '@nestjs/common';
import type { OutputRecord } from '../../../contract/hooks.js';
import type { Row } from '../../../contract/values.js';
import type { AnswerLimit } from '../answer-limit.js';
import { flag, object, recordId, required, text } from './arguments.js';
import { queryOf, SELECTION } from './query-arguments.js';
import { actionNamed, ID, RESOURCE, resourceNamed } from './targets.js';
import { defineTool } from './tool.js';

const DRY_RUN = flag('Gives the answer or the refusal that the call would get, and stores nothing.');
const LINKS = 'A relation takes an id, or a list of ids. A nested one takes records too.';

export const createTool = defineTool({
  name: 'create',
  title: 'Create a record',
  description: 'Creates one record, and gives it in `data`.',
  annotations: { readOnlyHint: false, destructiveHint: false, idempotentHint: false, openWorldHint: false },
  arguments: {
    resource: RESOURCE,
    data: required(object(`The values, by field. ${LINKS}`)),
    dryRun: DRY_RUN,
    ...SELECTION,
  },
  async run({ resource: name, data, dryRun, ...values }, { unit, limit }) {
    const resource = await resourceNamed(unit.call, name);
    const { record } = await unit.execute({
      resource,
      operation: 'create',
      input: () => ({ data, query: queryOf(resource, values) }),
      dryRun,
    });
    return { ...written(record, limit), dryRun };
  },
});

export const updateTool = defineTool({
  name: 'update',
  title: 'Change a record',
  description: 'Changes some values of one record, leaves the others, and gives the record in `data`.',
  // A repeat may create nested records again.
  annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: false, openWorldHint: false },
  arguments: {
    resource: RESOURCE,
    id: ID,
    data: required(
      object(
        `The new values, by field. ${LINKS} A list replaces the old one, and {"add": […], "remove": […]} changes it. ` +
          "Send the resource's `versionField` as you read it, so that nobody's later change is overwritten.",
      ),
    ),
    dryRun: DRY_RUN,
    ...SELECTION,
  },
  async run({ resource: name, id, data, dryRun, ...values }, { unit, limit }) {
    const resource = await resourceNamed(unit.call, name);
    const record = await unit.execute({
      resource,
      operation: 'update',
      input: () => ({ id, data, query: queryOf(resource, values) }),
      dryRun,
    });
    return { ...written(record, limit), dryRun };
  },
});

export const deleteTool = defineTool({
  name: 'delete',
  title: 'Delete a record',
  description:
    'Deletes one record, or moves it to the trash if the resource has one. ' +
    'A dry run tells in `effects` which other records would be deleted or changed with it.',
  annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: true, openWorldHint: false },
  arguments: { resource: RESOURCE, id: ID, dryRun: DRY_RUN },
  async run({ resource: name, id, dryRun }, { unit }) {
    const resource = await resourceNamed(unit.call, name);
    const data = await unit.execute({ resource, operation: 'delete', input: { id, quiet: true }, dryRun });
    if (!dryRun || resource.softDelete) return { data, dryRun };
    return {
      data,
      dryRun,
      effects: await unit.execute({ resource, operation: 'previewDelete', input: { ids: [id] } }),
    };
  },
});

export const runActionTool = defineTool({
  name: 'run_action',
  title: 'Run an action',
  description: 'Runs one of the actions that `describe` gives for a resource, and gives its result in `data`.',
  // An action is the app's own code, which may do anything, such as send mail.
  annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: false, openWorldHint: true },
  arguments: {
    resource: RESOURCE,
    action: required(text('The name of the action.')),
    id: recordId('The `id` of the record, for an action that is on one.'),
    data: object("The action's input, by field."),
    dryRun: flag('Checks the input and that this user may run the action, and does not run it.'),
  },
  async run({ resource: name, action: actionName, id, data = {}, dryRun }, { unit, limit }) {
    const resource = await resourceNamed(unit.call, name);
    const action = await actionNamed(unit.call, resource, actionName, id);
    const result = await unit.execute({ resource, operation: 'action', action, input: { id, data }, dryRun });
    if (result instanceof StreamableFile) {
      result.getStream().destroy();
      return { data: null, notice: 'The action has run. Its result is a file, which only the REST API can send.' };
    }
    if (limit.fits(result)) return { data: result ?? null, dryRun };
    return { data: null, notice: 'The action has run. Its result is too large for one answer.' };
  },
});

/** The write is done, so an answer that is too large must not become a refusal. */
function written(record: OutputRecord, limit: AnswerLimit): Row {
  if (limit.fits(record)) return { data: record };
  return { data: { id: record.id }, notice: 'The record is too large for one answer. `get` can give some `fields`.' };
}
