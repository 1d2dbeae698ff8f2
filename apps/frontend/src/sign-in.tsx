import { useLogin } from '@refinedev/core';
import type { ReactNode, SubmitEvent } from 'react';
import { Problem } from './layout.js';

export function SignIn(): ReactNode {
  const { mutate: signIn, data: outcome, isPending } = useLogin<object>();
  const submit = (event: SubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    signIn(Object.fromEntries(new FormData(event.currentTarget)));
  };
  return (
    <main className="narrow">
      <h1>Newsroom</h1>
      <form className="card" onSubmit={submit}>
        <label>
          Email <input name="email" type="email" defaultValue="editor@example.com" required />
        </label>
        <label>
          Password <input name="password" type="password" placeholder="demo-password" required />
        </label>
        <Problem error={outcome?.error} />
        <button className="primary" disabled={isPending}>
          Sign in
        </button>
      </form>
    </main>
  );
}
