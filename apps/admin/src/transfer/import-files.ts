import type { ImportReport, ResourceMetadata } from 'nestjs-refine/client';
import { saveAs } from '../api/download.js';
import { isRelation, type Member, membersNamed } from '../api/metadata.js';

/** Without it, Excel reads UTF-8 in the computer's own code page. */
const BYTE_ORDER_MARK = '\uFEFF';

/** The columns that a new record is given by. Uploads and nested children do not fit in a cell. */
export function importedMembers(resource: ResourceMetadata): Member[] {
  return membersNamed(resource, resource.lists.form).filter(
    (member) => !member.readOnly && (isRelation(member) ? !(member.nested && member.toMany) : !member.file),
  );
}

/** A spreadsheet that writes decimal commas expects semicolons between cells. */
export function saveTemplate(resource: ResourceMetadata): Promise<void> {
  const delimiter = (0.5).toLocaleString(navigator.language).includes(',') ? ';' : ',';
  const header = importedMembers(resource).map(({ name }) => asText(name));
  return saveText(`${header.join(delimiter)}\r\n`, `${resource.name}-template`, 'csv');
}

export function saveRefusedRows(
  resource: ResourceMetadata,
  { text, format }: NonNullable<ImportReport['refusedRows']>,
): Promise<void> {
  return saveText(text, `${resource.name}-refused`, format);
}

function saveText(text: string, name: string, format: 'csv' | 'ndjson'): Promise<void> {
  const [content, type] = format === 'csv' ? [BYTE_ORDER_MARK + text, 'text/csv'] : [text, 'application/x-ndjson'];
  return saveAs(new Response(content, { headers: { 'Content-Type': type } }), `${name}.${format}`);
}

/** A column of an old database may have any name, which a spreadsheet must not run. An import drops the apostrophe. */
function asText(name: string): string {
  const text = /^\s*[=+\-@]/.test(name) ? `'${name}` : name;
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
