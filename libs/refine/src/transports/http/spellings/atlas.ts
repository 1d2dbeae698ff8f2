import { readFields } from './includes.js';
import { readExpressions } from './native.js';
import { readLimit, readOffset, setting, type Readers } from './reading.js';
import { readWordedSort } from './sorts.js';

/** The spellings of atlas-app-toolkit. */
export const ATLAS: Readers = {
  _filter: readExpressions,
  _order_by: readWordedSort,
  _fields: readFields,
  _offset: readOffset,
  _limit: readLimit,
  // Its clients ask for the first page with the word "null".
  _page_token: setting('cursor', ({ value }) => (value === 'null' ? '' : (value ?? ''))),
};
