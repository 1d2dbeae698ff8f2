/** The types that the file declares for itself, so that it imports nothing. Each may use those after it. */
const HELPERS = {
  Unreadable: `/** The target of a relation whose records show only their ids. */
interface Unreadable<Id> {
  id: Id;
  operations: never;
  read: { id: Id };
  list: { id: Id };
  lazy: {};
  relations: {};
  filters: { id: Filter<Id, 'eq' | 'in'> };
  sorts: 'id';
  groups: 'id';
}`,
  Filter: 'type Filter<Value, Operators, Also = never> = { value: Value; operators: Operators; also: Also };',
  Link: 'type Link<Id> = Id | { id: Id };',
};

export const HELPER_NAMES = Object.keys(HELPERS);

/** Those that the source uses. A compiler may be set to refuse the others. */
export function helpersFor(source: string): string[] {
  const used: string[] = [];
  for (const [name, declaration] of Object.entries(HELPERS)) {
    const use = new RegExp(`\\b${name}<`);
    if (use.test(source) || used.some((other) => use.test(other))) used.push(declaration);
  }
  return used;
}
