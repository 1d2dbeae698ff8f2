import iconv from 'iconv-lite';
import type { ImportQuestion } from '#wire';
import type { Locale } from './locale/locale.js';

/** The sets that programs save in, with the scripts and languages that each is made for. Any other can be named too. */
const USERS: Record<string, string> = {
  'windows-1252': '',
  'windows-1250': 'bs cs hr hu pl ro sk sl sq sr',
  'windows-1251': 'Cyrl',
  'windows-1253': 'Grek',
  'windows-1254': 'az tr',
  'windows-1255': 'Hebr',
  'windows-1256': 'Arab',
  'windows-1257': 'et lt lv',
  'windows-1258': 'vi',
  'windows-874': 'Thai',
  shift_jis: 'Jpan',
  gb18030: 'Hans',
  big5: 'Hant',
  'euc-kr': 'Kore',
  'euc-jp': 'Jpan',
  'iso-8859-2': 'bs cs hr hu pl ro sk sl sq',
  'koi8-u': 'Cyrl',
  cp866: 'Cyrl',
  cp850: '',
  macintosh: '',
};
const SAMPLE_BYTES = 16 * 1024;
const PREVIEW_LENGTH = 80;

/** For a person to choose from: the sets that can read the file's first unusual text, and what each makes of it. */
export function encodingChoices(bytes: Buffer, locale: Locale | undefined): ImportQuestion['choices'] {
  const { language, script = '' } = new Intl.Locale(locale?.tag ?? 'en').maximize();
  const isLocal = (name: string): boolean =>
    USERS[name]!.split(' ').some((user) => user === script || (user === language && script === 'Latn'));
  const isWide = bytes.subarray(0, 512).includes(0);
  const names = isWide
    ? ['utf-16le', 'utf-16be']
    : Object.keys(USERS).sort((a, b) => Number(isLocal(b)) - Number(isLocal(a)));
  const unusual = isWide ? 0 : Math.max(0, bytes.toString('latin1').search(/[\x80-\xff]/));
  const start = isWide ? 0 : Math.max(bytes.lastIndexOf('\n', unusual) + 1, unusual - PREVIEW_LENGTH / 2);
  return names.flatMap((value) => {
    // A decoder holds back a character that the end of the sample has cut.
    const text = iconv.getDecoder(value).write(bytes.subarray(start, start + SAMPLE_BYTES));
    if (/[\uFFFD\0]/.test(text)) return [];
    const lines = text.split(/[\r\n]+/).filter((line) => isWide || /[^\t -~]/.test(line));
    return [{ value, preview: lines.join(' ⏎ ').slice(0, PREVIEW_LENGTH).toWellFormed() }];
  });
}
