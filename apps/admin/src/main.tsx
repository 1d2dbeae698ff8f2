import './shell/style-nonce.js';
import '@ant-design/v5-patch-for-react-19';
import { createRoot } from 'react-dom/client';
import { tabLifetime } from './api/session.js';
import { App } from './app.js';
import './styles.css';

const root = createRoot(document.querySelector('#root')!);
root.render(<App />);
tabLifetime.signal.addEventListener('abort', () => root.unmount());
