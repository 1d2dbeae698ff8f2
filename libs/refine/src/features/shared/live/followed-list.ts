import type { Condition } from '../../../contract/query.js';
import type { Resource } from '../../../contract/resource.js';
import { type Call, listMayLookUp, relationsIn } from '../../core-api.js';
import type { StepChange } from './step-changes.js';
import { stepsInto } from './steps.js';

/** One subscriber's list of one resource, whose rows may depend on those of others. */
export class FollowedList {
  /** Steps that changed and seemed to move no row, which a write committed just before `checkedAt` may have hidden. */
  unheard?: { changes: Map<string, StepChange[]>; checkedAt: number };

  private constructor(
    readonly resource: Resource,
    /** Whether the app's code may look rows up to make the condition, so that any write may change it. */
    readonly looksUp: boolean,
    /** As it was when last asked. */
    public condition: Condition,
  ) {}

  /** Nothing for a list that depends on no other row. */
  static async of({ access }: Call, resource: Resource): Promise<FollowedList | undefined> {
    const condition = await access.readable(resource, 'list');
    const list = new FollowedList(resource, listMayLookUp(access, resource), condition);
    return list.looksUp || relationsIn(condition).length > 0 ? list : undefined;
  }

  dependsOn(resource: Resource): boolean {
    return this.looksUp || stepsInto(this.condition, resource).length > 0;
  }
}
