import type { Entry, ZipFile } from 'yauzl';
import { badBody, RefineException } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import { tooLarge } from '../http-api.js';

export const XLSX_PACKAGES = ['yauzl', 'saxes'];

const MOST_ENTRIES = 10_000;
const MOST_DEPTH = 64;
/** What newer programs add. It reuses names such as `workbookPr`, for elements that mean something else. */
const EXTENSIONS = new Set(['extLst', 'Choice']);

/** Names come without their namespace prefix. */
export interface XmlVisitor {
  open(name: string, attributes: Record<string, string>): void;
  text?(text: string): void;
  close?(name: string): void;
}

export function brokenWorkbook(problem: string): RefineException {
  return badBody(`The file is not a valid xlsx workbook: ${problem}`);
}

/**
 * The parts of a workbook, each unpacked as it is read.
 *
 * No xlsx library streams within our limits. SheetJS 0.20 and read-excel-file 9 build a whole sheet in memory, which
 * took 200 to 300 MiB for 23 MB of XML. ExcelJS 4.4 streams, but it spools sheets to temporary files, puts no bound on
 * what a file unpacks to, and drops merged cells.
 */
export class Archive {
  private constructor(
    private readonly zip: ZipFile,
    private readonly entries: ReadonlyMap<string, Entry>,
  ) {}

  /** The declared sizes can be trusted, because reading a part fails as soon as it grows past its own. */
  static async open(bytes: Buffer, limits: Limits): Promise<Archive> {
    const { default: yauzl } = await optionalPeer('yauzl', 'xlsx import', () => import('yauzl'));
    const entries = new Map<string, Entry>();
    let size = 0;
    try {
      const zip = await yauzl.fromBufferPromise(bytes);
      if (zip.entryCount > MOST_ENTRIES) throw brokenWorkbook(`it has more than ${MOST_ENTRIES} parts`);
      for await (const entry of zip.eachEntry()) {
        if ((size += entry.uncompressedSize) > limits.importBytes)
          throw tooLarge('The unpacked file', 'importBytes', limits);
        entries.set(entry.fileName.toLowerCase(), entry);
      }
      return new Archive(zip, entries);
    } catch (error) {
      throw error instanceof RefineException ? error : brokenWorkbook('its archive is damaged or cut short');
    }
  }

  has(path: string): boolean {
    return this.entries.has(path.toLowerCase());
  }

  /** Pauses after each piece, so that the caller can take what its visitor has collected. */
  async *visitSlowly(path: string, visitor: XmlVisitor): AsyncGenerator<void, void> {
    const entry = this.entries.get(path.toLowerCase());
    if (!entry) throw brokenWorkbook(`it has no ${path}`);
    const { SaxesParser } = await optionalPeer('saxes', 'xlsx import', () => import('saxes'));
    const parser = new SaxesParser({ position: false });
    const local = (name: string): string => name.slice(name.indexOf(':') + 1);
    let depth = 0;
    let extensionDepth = Infinity;
    parser.on('opentag', ({ name, attributes }) => {
      if (++depth > MOST_DEPTH) throw brokenWorkbook(`${path} is nested too deeply`);
      if (depth > extensionDepth) return;
      if (EXTENSIONS.has(local(name))) extensionDepth = depth;
      else visitor.open(local(name), attributes as Record<string, string>);
    });
    parser.on('closetag', ({ name }) => {
      if (depth < extensionDepth) visitor.close?.(local(name));
      if (depth-- === extensionDepth) extensionDepth = Infinity;
    });
    const onText = (text: string): void => (depth < extensionDepth ? visitor.text?.(text) : undefined);
    parser.on('text', onText);
    parser.on('cdata', onText);
    const decoder = new TextDecoder('utf-8', { fatal: true });
    try {
      for await (const piece of await this.zip.openReadStreamPromise(entry)) {
        parser.write(decoder.decode(piece as Buffer, { stream: true }));
        yield;
      }
      parser.close();
    } catch (error) {
      throw error instanceof RefineException ? error : brokenWorkbook(`${path} is damaged`);
    }
  }

  async visit(path: string, visitor: XmlVisitor): Promise<void> {
    const pieces = this.visitSlowly(path, visitor);
    while (!(await pieces.next()).done);
  }
}
