const DAY_MS = 86_400_000;
/** The serial number of 1970-01-01. */
const UNIX_EPOCH = 25_569;
/** Excel believes in 29 February 1900, so programs disagree on the days before this one. */
const FIRST_SURE_DAY = 61;

/** The number that a date cell holds, or nothing for a moment that is too early for one. */
export function serialOf(iso: string): number | undefined {
  // `Date` would guess at a year before 1 or after 9999.
  if (!/^\d{4}-\d\d-\d\d(T|$)/.test(iso)) return undefined;
  const serial = Date.parse(iso) / DAY_MS + UNIX_EPOCH;
  return serial >= FIRST_SURE_DAY ? serial : undefined;
}

export function dateOfSerial(serial: number, from1904 = false): Date {
  const days = from1904 ? serial + 1462 : serial + Number(serial >= 1 && serial < FIRST_SURE_DAY - 1);
  return new Date(Math.round((days - UNIX_EPOCH) * DAY_MS));
}
