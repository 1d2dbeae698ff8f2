import { type IRefineOptions, Refine } from '@refinedev/core';
import type { ReactNode } from 'react';
import { createBrowserRouter, RouterProvider } from 'react-router';
import { authProvider } from './api/auth-provider.js';
import { providers } from './api/providers.js';
import { queryClient } from './api/query-client.js';
import { CreatePage } from './form/create-page.js';
import { EditPage } from './form/edit-page.js';
import { HomePage } from './home/home-page.js';
import { ListPage } from './list/list-page.js';
import { RecordPage } from './record/record-page.js';
import { Gate } from './shell/gate.js';
import { Layout } from './shell/layout.js';
import { ResourceRoute } from './shell/resource-route.js';
import { Crash, NotFound } from './shell/states.js';
import { Theme } from './shell/theme.js';

const pages = [
  { index: true, element: <HomePage /> },
  { path: ':resource', element: <ResourceRoute page={ListPage} needs="list" /> },
  { path: ':resource/create', element: <ResourceRoute page={CreatePage} needs="create" /> },
  { path: ':resource/show/:id', element: <ResourceRoute page={RecordPage} needs="read" /> },
  { path: ':resource/edit/:id', element: <ResourceRoute page={EditPage} needs="update" /> },
  { path: '*', element: <NotFound /> },
];

const router = createBrowserRouter(
  [
    {
      element: (
        <Gate>
          <Layout />
        </Gate>
      ),
      errorElement: <Crash />,
      children: [{ errorElement: <Crash />, children: pages }],
    },
  ],
  { basename: '/admin' },
);

const options: IRefineOptions = {
  liveMode: 'auto',
  disableTelemetry: true,
  reactQuery: { clientConfig: queryClient },
};

export function App(): ReactNode {
  return (
    <Theme>
      <Refine
        dataProvider={providers.dataProvider}
        liveProvider={providers.liveProvider}
        authProvider={authProvider}
        options={options}
      >
        <RouterProvider router={router} />
      </Refine>
    </Theme>
  );
}
