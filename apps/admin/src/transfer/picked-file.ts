/** A file as it was when the user chose it. What is imported is then what was checked. */
export class PickedFile {
  readonly name: string;
  #bytes?: Promise<Uint8Array<ArrayBuffer>>;

  constructor(private readonly file: File) {
    this.name = file.name;
  }

  /** Throws if the file has since been saved again, moved or deleted. */
  async demandUnchanged(): Promise<void> {
    const first = this.#bytes;
    const now = read(this.file);
    this.#bytes ??= now;
    const [bytes, earlier] = await Promise.all([now, first]);
    // Some browsers refuse to read a changed file, and others read what it now holds.
    if (earlier && (earlier.length !== bytes.length || earlier.some((byte, at) => byte !== bytes[at])))
      throw changedOnDisk(this.file);
  }

  async copy(): Promise<File> {
    const { name, type, lastModified } = this.file;
    return new File([await (this.#bytes ??= read(this.file))], name, { type, lastModified });
  }
}

export const FILE_CHANGED = 'file_changed';

async function read(file: File): Promise<Uint8Array<ArrayBuffer>> {
  try {
    return new Uint8Array(await file.arrayBuffer());
  } catch {
    throw changedOnDisk(file);
  }
}

function changedOnDisk({ name }: File): Error {
  const message = `${name} has changed on disk since you chose it, and nothing was sent. Choose it again.`;
  return Object.assign(new Error(message), { code: FILE_CHANGED });
}
