import type { Viewer } from './viewers.js';

const TAGS: Record<string, (url: string) => string> = {
  png: (url) => `<link rel="icon" href="${url}">`,
  css: (url) => `<link rel="stylesheet" href="${url}">`,
  js: (url) => `<script defer src="${url}"></script>`,
};

export function extensionOf(file: string): string {
  return file.slice(file.lastIndexOf('.') + 1);
}

export function baseNameOf(file: string): string {
  return file.slice(file.lastIndexOf('/') + 1);
}

/** The page holds nothing of the API. It fetches the document, and asks for a token if that is refused. */
export function pageOf({ files }: Viewer, folder: string): string {
  const tags = [...files, 'start.js'].map((file) => TAGS[extensionOf(file)]!(`${folder}/${baseNameOf(file)}`));
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>API</title>
    ${tags.join('\n    ')}
  </head>
  <body>
    <form id="sign-in" hidden>
      <label>This document needs an access token: <input name="token" type="password" required></label>
      <button>Open</button>
    </form>
    <div id="viewer"></div>
  </body>
</html>
`;
}

/** A file of its own, so that a content security policy need not allow inline scripts. */
export function scriptOf({ render }: Viewer): string {
  return `{
  const source = new URL('../swagger.json', document.currentScript.src);
  const form = document.getElementById('sign-in');
  const root = document.getElementById('viewer');

  const show = async (token) => {
    const answer = await fetch(source, { headers: token ? { Authorization: 'Bearer ' + token } : {} });
    form.hidden = answer.ok;
    if (!answer.ok) return;
    const spec = await answer.json();
    // Without a server, some viewers would not offer to try a request.
    if (!spec.servers?.length) spec.servers = [{ url: new URL('.', source).href.slice(0, -1) }];
    document.title = spec.info.title;
    document.body.style.margin = 0;
    ${render}
  };

  form.addEventListener('submit', (event) => {
    event.preventDefault();
    show(form.token.value);
  });
  show();
}
`;
}
