import { quoted } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import { isObject, type Row } from '../../contract/values.js';
import { type Fault, type ImportContext, type Item, skipQuestion } from './import-context.js';

/** How a spreadsheet saves a number: with no plus, no zeros that add nothing, and at most 15 whole digits. */
const SAVED_NUMBER = /^-?(?:0|[1-9]\d{0,14})(?:[.,]\d*[1-9])?$/;
const READ_AS_NUMBER = /^[+-]?\d+(?:[.,]\d+)?(?:e\d+)?$/i;

/** The text fields of a row that hold a number, which a spreadsheet may have made of their stored text. */
export function numbersInText({ resource, options, contents }: ImportContext, { body }: Item): string[] {
  if (options.onConflict !== 'update' || !contents.table || !isObject(body)) return [];
  return Object.keys(body).filter((name) => {
    const [member, value] = [resource.byName.get(name), body[name]];
    const isText = member?.kind === 'field' && member.type === 'text' && !member.writeOnly;
    return isText && typeof value === 'string' && SAVED_NUMBER.test(value);
  });
}

/** A spreadsheet that opens CSV takes the postcode `01067` for a number, and saves `1067`. Nobody meant that edit. */
export function retypedIn(context: ImportContext, item: Item, record: OutputRecord | undefined): Fault[] {
  return numbersInText(context, item).flatMap((name): Fault[] => {
    const [given, stored] = [(item.body as Row)[name] as string, record?.[name]];
    if (typeof stored !== 'string' || stored === given || !READ_AS_NUMBER.test(stored)) return [];
    if (worthOf(stored) !== worthOf(given)) return [];
    const column = context.contents.columnAt(name);
    const message =
      `is the stored ${quoted(stored)} as a spreadsheet rewrites it. Skip the column, or export xlsx, which keeps text. ` +
      `If ${quoted(given)} is meant, set onConflict=overwrite`;
    return [[item, { column, message, question: skipQuestion(column) }]];
  });
}

function worthOf(text: string): number {
  return Number(text.replace(',', '.'));
}
