import { equality } from './field-filters.js';
import { needed, together, type Readers } from './reading.js';
import { flag, namesOf } from './values.js';

/** The spellings of cdfmlr/crud. */
export const CDFMLR: Readers = {
  ...together(['order_by', 'desc'], (reading) => {
    const desc = reading.takeOne('desc');
    const orderBy = needed(reading.takeOne('order_by'), 'order_by', desc);
    const descending = desc !== undefined && flag(desc);
    reading.sortBy(namesOf(orderBy).map((field) => ({ field, descending, source: orderBy.source })));
  }),
  ...together(['filter_by', 'filter_value'], (reading) => {
    const values = reading.take('filter_value');
    const by = needed(reading.takeOne('filter_by'), 'filter_by', values?.[0]);
    reading.query.filters.push({ ...equality(by.value ?? '', needed(values, 'filter_value', by)), source: by.source });
  }),
};
