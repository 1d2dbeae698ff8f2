import { FieldError, type ContextOf, RefineHooks, type ResourceHooks } from 'nestjs-refine';
import { Category } from './entities/category.entity.js';

const IS_OWN_ANCESTOR = `
  with recursive ancestor (id) as (
    select parent_id from category where id = ?
    union
    select parent_id from category join ancestor using (id)
  )
  select 1 from ancestor where id = ?`;

/** Keeps the categories a tree. */
@RefineHooks(Category)
export class CategoryTree implements ResourceHooks<Category> {
  /** After the write, so that it sees every move of a batch. A refusal rolls them back. */
  async afterUpdate({ record: { id }, input, em }: ContextOf<Category, 'afterUpdate'>): Promise<void> {
    if (!input.parent) return;
    const execute = (sql: string, values: unknown[] = []): Promise<unknown[]> =>
      em.getConnection().execute(sql, values, 'all', em.getTransactionContext());
    // Moves take turns, as two that are each sound could close a circle together.
    await execute(`select pg_advisory_xact_lock(hashtext('category tree'))`);
    if ((await execute(IS_OWN_ANCESTOR, [id, id])).length > 0)
      throw new FieldError('parent', 'must not be the category itself, or one below it');
  }
}
