import { Logger } from '@nestjs/common';
import {
  Action,
  type ActionContext,
  type CreateContext,
  FieldError,
  RefineHooks,
  type ResourceHooks,
} from 'nestjs-refine';
import { staff } from './auth/access.js';
import { Post, PostStatus } from './entities/post.entity.js';

@RefineHooks(Post)
export class Publishing implements ResourceHooks<Post> {
  private readonly logger = new Logger('Demo');

  /** A post that comes without a slug gets one from its title, with a number if that is taken. */
  async beforeCreate({ input, em }: CreateContext<Post>): Promise<void> {
    if (input.slug) return;
    const stem = slugOf(input.title!);
    const similar = await em.find(Post, { slug: { $like: `${stem}%` } }, { fields: ['slug'], filters: false });
    const taken = new Set(similar.map(({ slug }) => slug));
    input.slug = stem;
    for (let number = 2; taken.has(input.slug); number++) input.slug = `${stem}-${number}`;
  }

  @Action({ access: staff, description: 'Approves the post, and shows it to readers.' })
  publish({ record, afterCommit }: ActionContext<Post>): void {
    if (!record.content.trim()) throw new FieldError('content', 'must not be empty in a published post');
    record.status = PostStatus.Approved;
    record.published = true;
    afterCommit(() => this.logger.log(`Published ${record.slug}`));
  }
}

/** It leaves room in the column for a number. */
function slugOf(title: string): string {
  const letters = title.normalize('NFKD').toLowerCase().replace(/\p{M}/gu, '').slice(0, 190);
  return letters.match(/[a-z0-9]+/g)?.join('-') ?? 'post';
}
