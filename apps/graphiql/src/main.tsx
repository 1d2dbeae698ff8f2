import { GraphiQL } from 'graphiql';
import 'graphiql/style.css';
import { createRoot } from 'react-dom/client';
import { fetcher } from './fetcher.js';
import './page.css';
import { settings } from './settings.js';

const WELCOME = `# You see what your own rules allow. Sign in at /admin in this browser,
# or give {"Authorization": "Bearer <token>"} under Headers and fetch the schema again.

`;

// GraphiQL's dialogs add a <style> element, and look for its nonce under this name.
Object.assign(globalThis, { __webpack_nonce__: settings.nonce });

createRoot(document.getElementById('root')!).render(<GraphiQL fetcher={fetcher} defaultQuery={WELCOME} />);
