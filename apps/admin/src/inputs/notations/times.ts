import { Unreadable } from '../unreadable.js';
import type { Notation } from './notation.js';
import { plainText } from './plain-text.js';

const TIME = /^(\d\d?)(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,](\d{1,6}))?)?)? ?(?:([ap])\.? ?m\.?)?$/i;

function read(text: string): string | Unreadable {
  const [, hours, minutes, seconds = '00', fraction = '', period] = TIME.exec(plainText(text)) ?? [];
  const hour = Number(hours);
  const isHour = period ? hour >= 1 && hour <= 12 : hour <= 23 && minutes !== undefined;
  if (!isHour || Number(minutes) > 59 || Number(seconds) > 59)
    return new Unreadable(text, 'Type a time, such as 14:30 or 2:30 pm');
  const ofDay = period ? (hour % 12) + (period.toLowerCase() === 'p' ? 12 : 0) : hour;
  return `${String(ofDay).padStart(2, '0')}:${minutes ?? '00'}:${seconds}${`.${fraction}`.replace(/\.?0*$/, '')}`;
}

/** Times of day. Seconds show only where there are any. */
export const timeNotation: Notation = { read, write: (value) => String(value).replace(/^(\d\d:\d\d):00$/, '$1') };
