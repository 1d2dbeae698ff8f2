import { useGetIdentity, useLogout } from '@refinedev/core';
import type { ReactNode } from 'react';
import { Link, Outlet } from 'react-router';

export function Layout(): ReactNode {
  const { data: user } = useGetIdentity<{ name: string }>();
  const { mutate: signOut } = useLogout();
  return (
    <>
      <nav>
        <Link to="/posts">Newsroom</Link>
        <span>{user?.name}</span>
        <button onClick={() => signOut()}>Sign out</button>
      </nav>
      <main>
        <Outlet />
      </main>
    </>
  );
}

export function Problem({ error }: { error?: { message: string } | null }): ReactNode {
  return error && <p role="alert">{error.message}</p>;
}
