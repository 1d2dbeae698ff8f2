import type { Member } from '../../contract/resource.js';
import { isObject } from '../../contract/values.js';
import { Invalid } from '../core-api.js';
import type { TimeZone } from '../shared/time-zone.js';
import { momentIn } from './written-times.js';

const WITHOUT_ZONE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?)?$/i;

/** Puts the zoneless times in a member's JSON value into `tz`, in place. It gives an `Invalid` if one cannot be. */
export function withZones(value: unknown, member: Member, tz: TimeZone | undefined): unknown {
  if (member.kind === 'field' && member.type !== 'timestamp' && !member.shape) return value;
  if (Array.isArray(value)) {
    const items = value.map((item) => withZones(item, member, tz));
    return items.find((item) => item instanceof Invalid) ?? items;
  }
  if (isObject(value)) {
    for (const inner of membersWrittenIn(member)) {
      if (!Object.hasOwn(value, inner.name)) continue;
      const zoned = withZones(value[inner.name], inner, tz);
      if (zoned instanceof Invalid) return zoned;
      value[inner.name] = zoned;
    }
    return value;
  }
  const isMoment = member.kind === 'field' && member.type === 'timestamp' && !member.transform;
  const [, day, minutes, seconds = ':00'] = (isMoment && typeof value === 'string' && WITHOUT_ZONE.exec(value)) || [];
  return day ? momentIn(tz, day, minutes && minutes + seconds) : value;
}

/** A hidden member must be refused like an unknown one, so it gets no error of its own here. */
function membersWrittenIn(member: Member): Member[] {
  const members = member.kind === 'field' ? member.shape?.fields : member.nested && member.target.byName.values();
  return [...(members || [])].filter(({ hidden }) => !hidden);
}
