import { INTEGER, objectOf, type Schema, TEXT } from '../../contract/schema.js';
import { json, type OpenApi, type OperationDoc } from '../http-api.js';
import { DEFAULT_FIELDS, type LoginOptions } from './options.js';

const FREE_FORM: Schema = { type: 'object', additionalProperties: true };
const REFRESH_TOKEN: OperationDoc['body'] = { content: json(objectOf({ refreshToken: TEXT })) };
const GRANT = objectOf({
  token: { ...TEXT, description: 'Send it as `Authorization: Bearer`.' },
  refreshToken: { ...TEXT, description: 'Good for one use.' },
  expiresIn: { ...INTEGER, description: 'Seconds for which `token` is good.' },
  user: FREE_FORM,
});

export function describeLogin(openApi: OpenApi, { fields = DEFAULT_FIELDS, captcha, throttle }: LoginOptions): void {
  const credentials = Object.fromEntries(
    fields.map((name): [string, Schema] => [name, name === 'password' ? { ...TEXT, format: 'password' } : TEXT]),
  );
  if (captcha) credentials.captcha = { ...TEXT, description: "The ALTCHA widget's payload for a solved challenge." };

  openApi.describe('login', ({ schemas }) => ({
    summary: 'Sign in',
    body: { content: json(objectOf(credentials)) },
    responses: { 200: { description: 'The tokens', content: json(schemas.named('RefineGrant', () => GRANT)) } },
    errors: throttle === false ? [401, 422] : [401, 422, 429],
  }));
  openApi.describe('refresh', ({ schemas }) => ({
    summary: 'Trade a refresh token for new tokens',
    description: 'Using a refresh token a second time ends its session.',
    body: REFRESH_TOKEN,
    responses: { 200: { description: 'The new tokens', content: json(schemas.named('RefineGrant', () => GRANT)) } },
    errors: [401, 422],
  }));
  openApi.describe('logout', () => ({
    summary: 'Sign out',
    body: REFRESH_TOKEN,
    responses: { 204: { description: 'The session is over' } },
    errors: [422],
  }));
  openApi.describe('me', () => ({
    summary: 'Read the caller',
    responses: { 200: { description: 'The user', content: json(objectOf({ data: FREE_FORM })) } },
    signedIn: true,
  }));
  openApi.describe('challenge', () => ({
    summary: 'Get a captcha',
    responses: {
      200: { description: 'An ALTCHA challenge', content: json(objectOf({ parameters: FREE_FORM, signature: TEXT })) },
    },
  }));
}
