import type { Tag } from './tags.js';

/** Knows the version of each tag. An entry is good for as long as its tags have the versions that it was read under. */
export interface TagVersions {
  /** The versions as one text, or nothing while they cannot be relied on. It never rejects. */
  stampOf(tags: readonly Tag[]): Promise<string | undefined>;
  /** Once it resolves, no instance gives a stamp that the tags had before. It never rejects. */
  change(tags: Iterable<Tag>): Promise<void>;
}

/** For an app that runs as one instance. */
export class MemoryTagVersions implements TagVersions {
  readonly #versions = new Map<Tag, number>();
  #latest = 0;

  async stampOf(tags: readonly Tag[]): Promise<string> {
    return tags.map((tag) => this.#versions.get(tag)).join();
  }

  async change(tags: Iterable<Tag>): Promise<void> {
    this.#latest++;
    for (const tag of tags) this.#versions.set(tag, this.#latest);
  }
}
