import { Membership } from './accounts/membership.entity.js';
import { Organisation } from './accounts/organisation.entity.js';
import { Customer } from './customers/customer.entity.js';
import { InvoiceLine } from './invoices/invoice-line.entity.js';
import { Invoice } from './invoices/invoice.entity.js';

/** In the order of the admin's menu. */
export const resources = [Invoice, InvoiceLine, Customer, Membership, Organisation];
