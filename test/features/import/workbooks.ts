import { buffer } from 'node:stream/consumers';
import writeExcelFile from 'write-excel-file/node';
import yazl from 'yazl';

type Rows = readonly (readonly unknown[])[];

/** A workbook from a library that shares no code with ours. */
export function workbook(rows: Rows): Promise<Buffer> {
  return writeExcelFile(rows as never[][], { dateFormat: 'dd/mm/yyyy hh:mm' }).toBuffer();
}

export function workbookOf(sheets: Record<string, Rows>): Promise<Buffer> {
  return writeExcelFile(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data: data as never[][] }))).toBuffer();
}

export function zipOf(parts: Record<string, string>): Promise<Buffer> {
  const zip = new yazl.ZipFile();
  for (const [path, text] of Object.entries(parts)) zip.addBuffer(Buffer.from(text), path);
  zip.end();
  return buffer(zip.outputStream);
}

/** A workbook spelled out, for what the library does not write. Style 1 is a date, and `formats` are 2 and up. */
export function rawWorkbook(
  rows: string,
  { properties = '', extensions = '', formats = ['00000'] } = {},
): Promise<Buffer> {
  const codes = formats.map(
    (code, at) => `<numFmt numFmtId="${164 + at}" formatCode="${code.replaceAll('"', '&quot;')}"/>`,
  );
  const styles = [0, 14, ...formats.map((_, at) => 164 + at)].map((id) => `<xf numFmtId="${id}"/>`);
  const link = (type: string, target: string) => `<Relationship Id="${type}" Type="/${type}" Target="${target}"/>`;
  return zipOf({
    '_rels/.rels': `<Relationships>${link('officeDocument', '/xl/workbook.xml')}</Relationships>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${link('worksheet', 'data.xml')}${link('styles', 'styles.xml')}</Relationships>`,
    'xl/workbook.xml': `<workbook><workbookPr ${properties}/><sheets><sheet name="Data" r:id="worksheet"/></sheets>${extensions}</workbook>`,
    'xl/styles.xml': `<styleSheet><numFmts>${codes.join('')}</numFmts><cellXfs>${styles.join('')}</cellXfs></styleSheet>`,
    'xl/data.xml': `<worksheet><sheetData>${rows}</sheetData></worksheet>`,
  });
}

export function textCells(...texts: string[]): string {
  return texts.map((text) => `<c t="inlineStr"><is><t>${text}</t></is></c>`).join('');
}
