import { settings } from '../api/settings.js';

// Ant Design takes a nonce, but its dialogs and tables add a few <style> elements without it, which the page's
// Content-Security-Policy would refuse.
const createElement = document.createElement.bind(document);
document.createElement = (tag: string, options?: ElementCreationOptions): HTMLElement => {
  const element = createElement(tag, options);
  if (tag === 'style') element.nonce = settings.nonce;
  return element;
};
