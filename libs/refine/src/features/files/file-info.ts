/** An uploaded file. */
export interface FileInfo {
  /** What a file field holds. */
  id: string;
  /** The name for a download. */
  name: string;
  /** The media type, as told from the content. */
  type: string;
  /** In bytes. */
  size: number;
}
