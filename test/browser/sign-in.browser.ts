import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { JwtService } from '@nestjs/jwt';
import { RefineResource } from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { useApp } from '../support/index.js';
import { button, expectText, field, link, useBrowser } from './browser.js';

@Entity()
@RefineResource()
class Book {
  @PrimaryKey() id!: number;
  @Property() title!: string;
}

describe('the admin of an open API', () => {
  const app = useApp({ entities: [Book], refine: { admin: true } });
  const { open } = useBrowser(() => app.url);

  it('opens with no sign-in, on an empty table', async () => {
    const page = await open('/books');
    await expectText(page.getByRole('main'), 'There are no records yet');
    expect(await button(page, 'Sign out').count()).toBe(0);
  });
});

describe('the admin of an API whose tokens are issued elsewhere', () => {
  const secret = 'a secret that only this test knows, and long enough';
  const app = useApp({ entities: [Book], refine: { admin: true, auth: { jwt: { secret } } } });
  const { open, expectRefusal } = useBrowser(() => app.url);

  it('asks for a token, and refuses a bad one', async () => {
    const page = await open('/books');
    await field(page, 'Access token').fill('not.a.token');
    await button(page, 'Sign in').click();
    await expectText(page.getByRole('alert'), 'did not accept this token');
    // Both the page and the client's check of who is signed in have asked.
    await expectRefusal(401);
    await expectRefusal(401);

    await field(page, 'Access token').fill(new JwtService({ secret }).sign({ sub: '1' }, { expiresIn: 600 }));
    await button(page, 'Sign in').click();
    await link(page, 'Create').waitFor();
  });
});
