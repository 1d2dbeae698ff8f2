/** How this user writes numbers and dates, and the zone of the times that they mean. */
export function browserConventions(): { locale: string; tz: string } {
  return { locale: navigator.language, tz: Intl.DateTimeFormat().resolvedOptions().timeZone };
}
