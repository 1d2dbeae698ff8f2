import { noCase } from 'change-case';
import { type Column, isSameTable, type Table, type TableName } from '../introspection/catalog.js';

/** Many schemas run their words together, as in `passwordsalt`, so the long words need no boundary. */
const SECRET =
  /pass ?(word|wd|phrase|code)|secret(?!ar)|token(?!iz)|hash(es|ed)?\b|credential|encrypted|\b(pass|pwd?|salt|digest|t?otp|jwt|cvv|cvc)\b|(api|access|private|signing|encryption|activation|session|auth|reset|recovery) ?key|(recovery|backup|reset|verification|confirmation|auth) ?code|session ?data|security ?(stamp|answer)/;
/** The last words of columns that only say something about a secret, such as `token_type`. */
const ABOUT = /\b(id|type|name|algorithm|algo|method|format|count|status|policy|expiry|expires|at|on|date|time)$/;
/** The columns that hold the secret in a table that is named after it, such as `authtoken_token.key`. */
const CONTENT = /^(key|value|code)$/;
const CAN_HOLD_SECRET = /char|text|uuid|bytea|blob|binary|json/;

export function looksSecret(table: TableName, { name, type, choices }: Column): boolean {
  if (choices || !CAN_HOLD_SECRET.test(type)) return false;
  const words = wordsOf(name);
  return CONTENT.test(words) ? SECRET.test(wordsOf(table.name)) : SECRET.test(words) && !ABOUT.test(words);
}

/** A foreign key to a secret holds that secret, whatever its own name is. */
export function holdsSecret(
  table: Table,
  column: Column,
  all: readonly Table[],
  isRevealed: (table: Table, column: Column) => boolean,
): boolean {
  if (isRevealed(table, column)) return false;
  const refersToSecret = table.foreignKeys.some(({ columns, target, targetColumns }) => {
    const other = all.find((each) => isSameTable(each, target));
    const theirs = other?.columns.find(({ name }) => name === targetColumns[columns.indexOf(column.name)]);
    return theirs && looksSecret(target, theirs) && !isRevealed(other!, theirs);
  });
  return refersToSecret || looksSecret(table, column);
}

function wordsOf(name: string): string {
  return noCase(name).replace(/\d+/g, ' ').trim();
}
