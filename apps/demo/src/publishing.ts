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

  /** A post that comes without a slug gets one from its title. */
  beforeCreate({ input }: CreateContext<Post>): void {
    input.slug ??= input.title
      ?.normalize('NFKD')
      .toLowerCase()
      .replace(/\p{M}/gu, '')
      .match(/[a-z0-9]+/g)
      ?.join('-');
  }

  @Action({ access: staff, description: 'Approves the post, and shows it to readers.' })
  publish({ record, afterCommit }: ActionContext<Post>): void {
    if (!record.content.trim()) throw new FieldError('content', 'must not be empty in a published post');
    record.status = PostStatus.Approved;
    record.published = true;
    afterCommit(() => this.logger.log(`Published ${record.slug}`));
  }
}
