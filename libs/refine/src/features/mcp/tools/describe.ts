import { isOverdue, nextTurn } from '../../../contract/pacing.js';
import type { Resource } from '../../../contract/resource.js';
import { describeResource } from '../../core-api.js';
import { text } from './arguments.js';
import { type ResourceSummary, Summarizer } from './summarizer.js';
import { resourceNamed, usableResources } from './targets.js';
import { defineTool, READ_ONLY, type ToolContext } from './tool.js';

export const describeTool = defineTool({
  name: 'describe',
  title: 'Describe the resources',
  description:
    'Gives the resources that this user may use, each with its tools, fields, relations and actions. ' +
    'A field can be filtered if it has `filter`, which names its list in `operators`. Call it before the other tools.',
  annotations: READ_ONLY,
  arguments: { resource: text('Describes only this resource. All of them by default.') },
  async run({ resource: name }, context) {
    const { unit, limit } = context;
    const { call } = unit;
    if (name !== undefined) {
      const resource = await resourceNamed(call, name);
      const described = await describe([resource], context);
      if (described.resources.length === 0) throw call.access.refusal(resource, 'read');
      return limit.demand(described, 'The app must raise that limit');
    }
    const all = await describe(await usableResources(call), context);
    if (limit.fits(all)) return all;
    const resources = all.resources.map((summary) => ({ name: summary.name }));
    return {
      resources: limit.demand(resources, 'Give one `resource`'),
      notice: 'Only the names fit in one answer. Call `describe` with a `resource` for its fields and actions.',
    };
  },
});

/** It says less than `/_meta`, from which it is made, and never more. */
async function describe(
  resources: readonly Resource[],
  { unit: { call }, writes }: ToolContext,
): Promise<{ resources: ResourceSummary[]; operators: Summarizer['operators'] }> {
  const summarizer = new Summarizer(call, writes);
  const summaries: ResourceSummary[] = [];
  for (const resource of resources) {
    if (isOverdue()) await nextTurn();
    const metadata = await describeResource(call, resource);
    const summary = metadata && summarizer.summarize(resource, metadata);
    if (summary) summaries.push(summary);
  }
  return { resources: summaries, operators: summarizer.operators };
}
