import { expect, it } from 'vitest';
import { classNamesFor, relationNameOf, routeNamesFor } from '../../../apps/cli/src/model/names.js';
import { looksSecret } from '../../../apps/cli/src/model/secrets.js';

const isSecret = (name: string, type = 'text', table = 'users') =>
  looksSecret({ name: table }, { name, type, nullable: true });

it('tells secrets from columns that only sound like them', () => {
  // prettier-ignore
  const secrets = [
    'password', 'PasswordHash', 'passwordsalt', 'password_digest', 'encrypted_password', 'user_pass', 'pwd', 'hash',
    'user_activation_key', 'refreshToken', 'remember_token', 'APIKey', 'client_secret', 'otp_backup_codes', 'session_data',
  ];
  expect(secrets.filter((name) => !isSecret(name))).toEqual([]);
  const others = ['hashtag', 'secretary', 'passenger', 'passport', 'token_type', 'token_id', 'key', 'meta_key', 'code'];
  expect(others.filter((name) => isSecret(name))).toEqual([]);
  expect([isSecret('tokens_used', 'int4'), isSecret('key', 'text', 'authtoken_token')]).toEqual([false, true]);
});

it.each([
  ['original_language_id', 'language', 'language_id', 'originalLanguage'],
  ['SupportRepId', 'Employee', 'EmployeeId', 'supportRep'],
  ['productid', 'product', 'productid', 'product'],
  ['country_code', 'countries', 'code', 'country'],
  ['editor_email', 'users', 'email', 'editor'],
  ['ship_via', 'shippers', 'shipper_id', 'shipVia'],
  ['id', 'people', 'id', 'person'],
])('names the relation of %s', (column, target, targetColumn, name) => {
  expect(relationNameOf(column, { name: target }, targetColumn)).toBe(name);
});

it.each([
  ['order_details', 'order_details', 'OrderDetail'],
  ['address', 'address', 'Address'],
  ['wp_postmeta', 'wp_postmeta', 'WpPostmeta'],
  ['_prisma_migrations', 'prisma_migrations', 'PrismaMigration'],
  ['2024 años', '2024_anos', 'Table2024Ano'],
  ['顧客', 'u9867u5ba2', 'U9867u5ba2'],
])('names the path and the class of %s', (name, path, className) => {
  expect([routeNamesFor({ name })[0], classNamesFor({ name })[0]]).toEqual([path, className]);
});
