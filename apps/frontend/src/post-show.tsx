import { useMutation } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { Problem } from './layout.js';
import { api, useShow } from './refine.js';
import { StatusBadge } from './status.js';

export function PostShow(): ReactNode {
  const { result: post, query } = useShow({
    resource: 'posts',
    meta: { include: { author: true, tags: true, comments: { sort: '-createdAt', limit: 5 } }, can: true },
  });
  // The live event that follows makes the page read the post again.
  const publish = useMutation({ mutationFn: (id: number) => api.posts.action('publish', { id }) });
  if (!post) return <Problem error={query.error} />;

  return (
    <>
      <header>
        <h1>{post.title}</h1>
        {post._can.update && (
          <Link className="button" to="edit">
            Edit
          </Link>
        )}
        {post._can.publish && !post.published && (
          <button className="primary" disabled={publish.isPending} onClick={() => publish.mutate(post.id)}>
            Publish
          </button>
        )}
      </header>
      <Problem error={publish.error} />
      <article className="card">
        <p className="byline">
          <StatusBadge status={post.status} /> By {post.author.name} {post.tags.map(({ name }) => `#${name} `)}
        </p>
        <p>{post.content}</p>
      </article>
      {post.comments.length > 0 && <h2>Latest comments</h2>}
      {post.comments.map(({ id, text }) => (
        <blockquote key={id}>{text}</blockquote>
      ))}
    </>
  );
}
