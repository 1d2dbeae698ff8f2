import './shell/style-nonce.js';
import '@ant-design/v5-patch-for-react-19';
import { createRoot } from 'react-dom/client';
import { App } from './app.js';
import './styles.css';

createRoot(document.querySelector('#root')!).render(<App />);
