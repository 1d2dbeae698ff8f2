const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)? ?(Z|[+\- ]\d\d(?::?\d\d)?)?)?$/i;
/** How `Date` and dayjs print themselves, which is what Refine's stock providers send. */
const PRINTED =
  /^[A-Z][a-z]{2},? (?:([A-Z][a-z]{2}) (\d\d)|(\d\d) ([A-Z][a-z]{2})) (\d{4}) (\d\d:\d\d:\d\d) GMT([+\- ]\d{4})?(?: \([^)]*\))?$/;
const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';
const DAY_MS = 86_400_000;

export interface Moment {
  /** The day as it was written. */
  day: string;
  midnight: boolean;
  /** In UTC, with microseconds if it had any. */
  iso: string;
}

export function isDay(text: string): boolean {
  if (!/^\d{4}-\d\d-\d\d$/.test(text) || text.startsWith('0000')) return false;
  return new Date(text).toJSON()?.startsWith(text) ?? false;
}

/** A time without a zone is UTC. */
export function parseMoment(text: string): Moment | undefined {
  const match = ISO.exec(isoOfPrinted(text) ?? text);
  if (!match || !isDay(match[1]!)) return undefined;
  const [, day, time = '00:00', seconds = '00', fraction = '', zone = 'Z'] = match;
  // An unescaped plus sign in a URL arrives as a space.
  const offset = /z/i.test(zone)
    ? 'Z'
    : `${zone[0] === '-' ? '-' : '+'}${zone.slice(1, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  const digits = fraction.padEnd(6, '0');
  const iso = new Date(`${day}T${time}:${seconds}.${digits.slice(0, 3)}${offset}`).toJSON() as string | null;
  if (iso?.length !== 24 || iso.startsWith('0000')) return undefined;
  const micros = digits.slice(3, 6);
  return {
    day: day!,
    midnight: time === '00:00' && Number(seconds + digits) === 0,
    iso: micros === '000' ? iso : `${iso.slice(0, -1)}${micros}Z`,
  };
}

function isoOfPrinted(text: string): string | undefined {
  const match = PRINTED.exec(text);
  if (!match) return undefined;
  const month = MONTHS.indexOf(match[1] ?? match[4]!) / 3 + 1;
  return `${match[5]}-${String(month).padStart(2, '0')}-${match[2] ?? match[3]}T${match[6]}${match[7] ?? 'Z'}`;
}

/** A time has one spelling, PostgreSQL's, whose fraction does not end in a zero. */
export function trimTime(time: string): string {
  return time.replace(/\.0*$|(?<=\.\d*[1-9])0+$/, '');
}

const dayFormats = new Map<string, Intl.DateTimeFormat>();

/** The usual spelling of a zone's name, or nothing if there is no such zone. */
export function canonicalTimeZone(name: string): string | undefined {
  // Offsets are left out, because databases read their sign the other way round.
  if (!/^[A-Za-z]/.test(name)) return undefined;
  const key = name.toLowerCase();
  try {
    const format = dayFormats.get(key) ?? new Intl.DateTimeFormat('en-US', { timeZone: name, day: 'numeric' });
    dayFormats.set(key, format);
    return format.resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

/** The first and the last microsecond of a day in a zone. */
export function boundsOfDay(day: string, timeZone: string): [first: string, last: string] {
  const midnight = Date.parse(day);
  const start = Math.max(startOfDay(midnight, timeZone), Date.parse('0001-01-01'));
  const end = Math.min(startOfDay(midnight + DAY_MS, timeZone), Date.parse('9999-12-31') + DAY_MS);
  return [new Date(start).toISOString(), new Date(end - 1).toISOString().replace('Z', '999Z')];
}

/** Searches rather than subtracts an offset, because a clock change can skip midnight. */
function startOfDay(utcMidnight: number, timeZone: string): number {
  if (timeZone === 'UTC') return utcMidnight;
  canonicalTimeZone(timeZone);
  const format = dayFormats.get(timeZone.toLowerCase())!;
  const dayBefore = String(new Date(utcMidnight - DAY_MS).getUTCDate());
  const twoBefore = String(new Date(utcMidnight - 2 * DAY_MS).getUTCDate());
  let [before, after] = [utcMidnight / 1000 - 16 * 3600, utcMidnight / 1000 + 16 * 3600];
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if ([dayBefore, twoBefore].includes(format.format(middle * 1000))) before = middle;
    else after = middle;
  }
  return after * 1000;
}
