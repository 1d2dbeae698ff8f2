import { type ReactNode, type SubmitEvent, useState } from 'react';
import type { PostUpdate } from './api.js';
import { Problem } from './layout.js';
import { useForm, useSelect } from './refine.js';
import { StatusSelect } from './status.js';

/** Creates or edits, as the route says. It sends only what the user has changed. */
export function PostForm(): ReactNode {
  const { id, query, mutation, formLoading, onFinish } = useForm({ resource: 'posts', redirect: 'show' });
  const authors = useSelect({ resource: 'authors', optionLabel: 'name', pagination: { mode: 'off' } });
  const [changes, setChanges] = useState<PostUpdate>({});
  const post = query?.data?.data;
  if (id && !post) return <Problem error={query?.error} />;

  const change = (values: PostUpdate): void => setChanges({ ...changes, ...values });
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    // A refusal is shown from `mutation.error`.
    onFinish(changes).catch(() => undefined);
  };
  const isInvalid = (name: keyof PostUpdate): boolean => mutation.error?.errors?.[name] !== undefined;

  return (
    <>
      <header>
        <h1>{post ? 'Edit post' : 'New post'}</h1>
      </header>
      <form className="card" onSubmit={submit}>
        <label>
          Title
          <input
            defaultValue={post?.title}
            aria-invalid={isInvalid('title')}
            onChange={({ target }) => change({ title: target.value })}
          />
        </label>
        <label>
          Author
          <select
            value={Number(changes.author ?? post?.author.id ?? 0)}
            aria-invalid={isInvalid('author')}
            onChange={({ target }) => change({ author: Number(target.value) })}
          >
            <option value={0} hidden />
            {authors.options.map(({ label, value }) => (
              <option key={value} value={value}>
                {label}
              </option>
            ))}
          </select>
        </label>
        <label>
          Status
          <StatusSelect value={changes.status ?? post?.status ?? 'draft'} onChange={(status) => change({ status })} />
        </label>
        <label>
          Content
          <textarea
            rows={8}
            defaultValue={post?.content}
            onChange={({ target }) => change({ content: target.value })}
          />
        </label>
        <Problem error={mutation.error} />
        <button className="primary" disabled={formLoading}>
          Save
        </button>
      </form>
    </>
  );
}
