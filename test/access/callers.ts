import { JwtService } from '@nestjs/jwt';

export const SECRET = 'a secret that is long enough for HS256';

export const auth = { jwt: { secret: SECRET } };

/** The request options of a caller with these claims. */
export function as(claims: object, headers?: Record<string, string>) {
  return { token: new JwtService().sign(claims, { secret: SECRET, expiresIn: '1y' }), headers };
}

export const ada = as({ sub: 1 });
export const bob = as({ sub: 2 });
export const editor = as({ sub: 3, roles: ['editor'] });
export const admin = as({ sub: 4, roles: ['admin'] });

export function idsOf(answer: { body: { data: { id: unknown }[] } }) {
  return answer.body.data.map(({ id }) => id);
}
