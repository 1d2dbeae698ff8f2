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

const SESSION_TABLE = /sessions?( store)?$/;
const SESSION_ID = /^(sess(ion)? ?id|sid)$/;
const SESSION_DATA = /^(data|payload|sess|session|sess data)$/;
const SESSION_EXPIRY = /^(expir|last activity$|timestamp$)|lifetime$/;
/** The other text that is kept with a session. */
const SESSION_CLIENT = /\b(id|ip|ip address|agent|type)$/;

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
    return theirs && isSecret(other!, theirs) && !isRevealed(other!, theirs);
  });
  return refersToSecret || isSecret(table, column);
}

function isSecret(table: Table, column: Column): boolean {
  return looksSecret(table, column) || sessionSecretsOf(table).includes(column);
}

/** The identifier and the data of a session store. Their names are common ones, so the table's shape must fit too. */
function sessionSecretsOf({ name, columns, foreignKeys }: Table): Column[] {
  if (!SESSION_TABLE.test(wordsOf(name))) return [];
  const texts = columns.filter(
    (column) => CAN_HOLD_SECRET.test(column.type) && !foreignKeys.some((key) => key.columns.includes(column.name)),
  );
  const named = (pattern: RegExp): Column[] => texts.filter((column) => pattern.test(wordsOf(column.name)));
  const expires = columns.some((column) => SESSION_EXPIRY.test(wordsOf(column.name)));
  const ids = [...named(SESSION_ID), ...(expires ? named(/^id$/) : [])];
  const data = named(SESSION_DATA);
  const secrets = [...ids, ...data];
  const holdsNothingElse = texts.every(
    (column) => secrets.includes(column) || SESSION_CLIENT.test(wordsOf(column.name)),
  );
  return ids.length > 0 && data.length > 0 && (expires || holdsNothingElse) ? secrets : [];
}

function wordsOf(name: string): string {
  return noCase(name).replace(/\d+/g, ' ').trim();
}
