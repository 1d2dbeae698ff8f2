import { getDefaultFilter } from '@refinedev/core';
import type { Filter, Sorter } from 'nestjs-refine/react';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import type { Api } from './api.js';
import { Problem } from './layout.js';
import { useCan, useTable } from './refine.js';
import { StatusBadge, StatusSelect } from './status.js';

export function PostList(): ReactNode {
  const table = useTable({
    resource: 'posts',
    sorters: { initial: [{ field: 'createdAt', order: 'desc' }] },
    // A row has these fields and no others, in the answer and in its type.
    meta: { fields: ['title', 'status', 'views', 'createdAt', 'author.name'] },
  });
  const { result, filters, sorters, currentPage, pageCount, setCurrentPage } = table;
  const mayCreate = useCan({ resource: 'posts', action: 'create' }).data?.can;

  const filterBy = (filter: Filter<Api['posts']>): void => {
    table.setFilters([filter]);
    setCurrentPage(1);
  };
  const heading = (label: string, field: Sorter<Api['posts']>['field']): ReactNode => {
    const order = sorters.find((sorter) => sorter.field === field)?.order;
    return (
      <th aria-sort={order && (order === 'asc' ? 'ascending' : 'descending')}>
        <button onClick={() => table.setSorters([{ field, order: order === 'asc' ? 'desc' : 'asc' }])}>{label}</button>
      </th>
    );
  };

  return (
    <>
      <header>
        <h1>Posts</h1>
        <input
          type="search"
          aria-label="Search"
          placeholder="Search"
          defaultValue={getDefaultFilter('q', filters)}
          onChange={({ target }) => filterBy({ field: 'q', operator: 'eq', value: target.value })}
        />
        <StatusSelect
          value={getDefaultFilter('status', filters) ?? ''}
          onChange={(value) => filterBy({ field: 'status', operator: 'eq', value })}
        >
          <option value="">Any status</option>
        </StatusSelect>
        {mayCreate && (
          <Link className="button primary" to="/posts/new">
            New post
          </Link>
        )}
      </header>
      <Problem error={table.tableQuery.error} />
      <table className="card">
        <thead>
          <tr>
            {heading('Title', 'title')}
            {heading('Author', 'author.name')}
            {heading('Status', 'status')}
            {heading('Views', 'views')}
            {heading('Created', 'createdAt')}
          </tr>
        </thead>
        <tbody>
          {result.data.map((post) => (
            <tr key={post.id}>
              <td>
                <Link to={`/posts/${post.id}`}>{post.title}</Link>
              </td>
              <td>{post.author.name}</td>
              <td>
                <StatusBadge status={post.status} />
              </td>
              <td>{post.views.toLocaleString()}</td>
              <td>{new Date(post.createdAt).toLocaleDateString(undefined, { dateStyle: 'medium' })}</td>
            </tr>
          ))}
        </tbody>
      </table>
      <footer>
        <span>
          Page {currentPage} of {pageCount || 1} · {result.total?.toLocaleString()} in all
        </span>
        <button disabled={currentPage <= 1} onClick={() => setCurrentPage(currentPage - 1)}>
          Previous
        </button>
        <button disabled={currentPage >= pageCount} onClick={() => setCurrentPage(currentPage + 1)}>
          Next
        </button>
      </footer>
    </>
  );
}
