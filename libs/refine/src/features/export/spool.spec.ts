import { describe, expect, it } from 'vitest';
import { Spool, SpoolFiles } from './spool.js';

const MIB = 1024 * 1024;

async function* piecesOf(count: number, failure?: Error) {
  for (let index = 0; index < count; index++) yield Buffer.alloc(MIB / 2, index);
  if (failure) throw failure;
}

async function readAll(pieces: AsyncIterable<Buffer>, into: Buffer[] = []) {
  for await (const piece of pieces) into.push(piece);
  return Buffer.concat(into);
}

describe('a spool', () => {
  it('takes everything before any is read, and gives it back in order', async () => {
    const spool = new Spool(new SpoolFiles());
    await spool.fill(piecesOf(10));
    expect(spool.fileBytes).toBe(4 * MIB);
    expect((await readAll(spool.read())).equals(await readAll(piecesOf(10)))).toBe(true);
    spool.close();
  });

  it('keeps the order while it is read and filled at once', async () => {
    const spool = new Spool(new SpoolFiles());
    const [, read] = await Promise.all([spool.fill(piecesOf(40)), readAll(spool.read())]);
    expect(read.equals(await readAll(piecesOf(40)))).toBe(true);
    spool.close();
  });

  it('fails after the pieces that came before the failure', async () => {
    const spool = new Spool(new SpoolFiles());
    await spool.fill(piecesOf(4, new Error('Broken')));
    const read: Buffer[] = [];
    await expect(readAll(spool.read(), read)).rejects.toThrow('Broken');
    expect(Buffer.concat(read)).toHaveLength(2 * MIB);
    spool.close();
  });

  it('cuts off the client that has read nothing for longest, once the files are too large together', async () => {
    const files = new SpoolFiles(3 * MIB);
    const [stalled, later] = [new Spool(files), new Spool(files)];
    await stalled.fill(piecesOf(10));
    expect(stalled.fileBytes).toBe(4 * MIB);
    await later.fill(piecesOf(10));
    await expect(readAll(stalled.read())).rejects.toThrow('too slow');
    expect(await readAll(later.read())).toHaveLength(5 * MIB);
    later.close();
  });
});
