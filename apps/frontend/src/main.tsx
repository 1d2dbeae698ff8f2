import { Authenticated, Refine } from '@refinedev/core';
import routerProvider, { CatchAllNavigate } from '@refinedev/react-router';
import { createRoot } from 'react-dom/client';
import { BrowserRouter, Navigate, Route, Routes } from 'react-router';
import { Layout } from './layout.js';
import { PostForm } from './post-form.js';
import { PostList } from './post-list.js';
import { PostShow } from './post-show.js';
import { providers } from './refine.js';
import { SignIn } from './sign-in.js';

const resources = [
  { name: 'posts', list: '/posts', create: '/posts/new', show: '/posts/:id', edit: '/posts/:id/edit' },
];

const signedInLayout = (
  <Authenticated key="app" fallback={<CatchAllNavigate to="/login" />}>
    <Layout />
  </Authenticated>
);

createRoot(document.getElementById('root')!).render(
  <BrowserRouter>
    <Refine
      {...providers}
      routerProvider={routerProvider}
      resources={resources}
      options={{ liveMode: 'auto', syncWithLocation: true, disableTelemetry: true }}
    >
      <Routes>
        <Route path="/login" element={<SignIn />} />
        <Route element={signedInLayout}>
          <Route path="/posts" element={<PostList />} />
          <Route path="/posts/new" element={<PostForm />} />
          <Route path="/posts/:id" element={<PostShow />} />
          <Route path="/posts/:id/edit" element={<PostForm />} />
          <Route path="*" element={<Navigate to="/posts" replace />} />
        </Route>
      </Routes>
    </Refine>
  </BrowserRouter>,
);
