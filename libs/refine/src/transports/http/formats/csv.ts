import { parse } from 'csv-parse';
import { pipeline } from 'node:stream/promises';
import { badBody, pastLimit, quoted } from '../../../contract/errors.js';
import { DEFAULT_LIMITS, type Limits } from '../../../contract/limits.js';
import { isOverdue, mapPaced, nextTurn, slicesOf } from '../../../contract/pacing.js';
import type { Member, Resource } from '../../../contract/resource.js';
import { chunksOf } from '../../../contract/sizes.js';
import { isObject, type Row } from '../../../contract/values.js';
import { Invalid } from '../../../resource/convert.js';
import { valueInText } from './cell-text.js';
import { checkValueCount, type Codec, textOf } from './codec.js';
import { addToOutline, columnsOf, type Outline } from './columns.js';
import { CSV_READING, csvHeader, csvRows, Exact } from './csv-text.js';

/** The parser takes several microseconds for each cell. */
const CSV_SLICE = 1024;

export const CSV_FORMAT: Codec = {
  name: 'csv',
  types: ['text/csv', 'application/csv'],
  *encode(body, context) {
    const { record, records } = context;
    const resource = (record ?? records) && context.resource;
    const rows = records ?? (record ? [record] : rowsIn(body));
    const named =
      records?.length === 0 ? [Object.fromEntries(context.expectedNames().map((name) => [name, null]))] : rows;
    const outline: Outline = new Map();
    for (const some of chunksOf(named)) {
      addToOutline(outline, resource, some);
      yield '';
    }
    const columns = columnsOf(resource, outline);
    yield csvHeader(columns);
    for (const some of chunksOf(rows)) yield csvRows(columns, some);
  },
  async decode(bytes, limits = DEFAULT_LIMITS) {
    const [header = [], ...rows] = await linesIn(textOf(bytes), limits);
    const names = header.map(contentOf);
    const repeated =
      new Set(names).size < names.length && names.toSorted().find((name, at, all) => name === all[at + 1]);
    if (repeated !== false) throw badBody(`The header has ${quoted(repeated)} twice`);
    const valueOf = (cell: string | Exact): string | null => (cell === '' ? null : contentOf(cell));
    return mapPaced(rows, (cells) => Object.fromEntries(cells.map((cell, index) => [names[index]!, valueOf(cell)])));
  },
  interpret(body, { resource, isBatch, mapRecords }) {
    const rows = body as Row[];
    const recordOf = (row: Row): Row => (resource ? recordIn(row, resource) : row);
    if (isBatch) return mapRecords(rows, recordOf);
    if (rows.length !== 1) throw badBody('The body must be a header and one row. Send several to /batch or /import');
    return recordOf(rows[0]!);
  },
};

async function linesIn(text: string, limits: Limits): Promise<(string | Exact)[][]> {
  const lines: (string | Exact)[][] = [];
  let values = 0;
  const parser = parse({
    skip_empty_lines: true,
    ...CSV_READING,
    cast(cell, context) {
      checkValueCount(++values, limits);
      if (context.records > limits.batchItems) throw pastLimit('The batch has too many items', 'batchItems', limits);
      return CSV_READING.cast(cell, context);
    },
  });
  async function* slices(): AsyncGenerator<string, void> {
    for (const slice of slicesOf(text, CSV_SLICE)) {
      yield slice;
      if (isOverdue()) await nextTurn();
    }
  }
  await pipeline(slices, parser, async (parsed: AsyncIterable<(string | Exact)[]>) => {
    for await (const line of parsed) lines.push(line);
  });
  return lines;
}

function contentOf(cell: string | Exact): string {
  return cell instanceof Exact ? cell.text : cell;
}

/** An answer that holds no records is one row, unless it is only a list, as an aggregate is. */
function rowsIn(body: object): Row[] {
  const list = isObject(body) && Object.keys(body).join() === 'data' ? body.data : body;
  const flat = (row: Row): Row =>
    Object.fromEntries(
      Object.entries(row).flatMap(([name, value]) =>
        isObject(value) ? Object.entries(value).map(([key, inner]) => [`${name}.${key}`, inner]) : [[name, value]],
      ),
    );
  return [list].flat().map((item) => (isObject(item) ? flat(item) : { value: item }));
}

function recordIn(row: Row, resource: Resource): Row {
  const record: Row = {};
  for (const [name, text] of Object.entries(row) as [string, string | null][]) {
    const member = resource.byName.get(name);
    const holder = name.split('.', 1)[0]!;
    // What was included beside a relation's id may be sent back.
    if (!member && holder in row && resource.byName.get(holder)?.kind === 'relation') continue;
    if (member && text === null && member.kind === 'relation' && member.toMany) record[name] = [];
    else if (member && text === null && mayLeaveOut(member)) continue;
    else {
      const value = member && text ? valueInText(text, member) : text;
      if (value instanceof Invalid && isPublic(member!)) throw badBody(`The column ${quoted(name)} ${value.reason}`);
      record[name] = value instanceof Invalid ? text : value;
    }
  }
  return record;
}

function mayLeaveOut(member: Member): boolean {
  return !member.nullable && isPublic(member);
}

/** Any other member must be passed on as it is, so that it is refused like an unknown one. */
function isPublic({ hidden, read, groups }: Member): boolean {
  return !hidden && !read && !groups;
}
