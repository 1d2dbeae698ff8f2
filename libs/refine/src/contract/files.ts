/** What a field accepts as its file. */
export interface FileFieldOptions {
  /** In bytes. `limits.uploadBytes` by default. */
  maxBytes?: number;
  /** Media types, such as `application/pdf` or `image/*`. Any by default. SVG counts only where it is named. */
  types?: readonly string[];
}
