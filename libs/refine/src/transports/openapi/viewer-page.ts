import type { Viewer } from './viewers.js';

const TAGS: Record<string, (url: string) => string> = {
  png: (url) => `<link rel="icon" href="${url}">`,
  css: (url) => `<link rel="stylesheet" href="${url}">`,
  js: (url) => `<script defer src="${url}"></script>`,
};

const STYLE = `
  body { margin: 0; }
  #account, #account form { display: flex; flex-wrap: wrap; align-items: center; gap: 8px; }
  #account { gap: 8px 24px; padding: 8px 16px; background: #f4f5f7; color: #1f2328; font: 14px system-ui, sans-serif; }
  #account[hidden], #account [hidden] { display: none; }
  #account #status { flex: auto; }
  #account label { text-transform: capitalize; }
  #account :is(input, button) { padding: 4px 8px; border: 1px solid #8c959f; border-radius: 4px; background: #fff; color: inherit; font: inherit; }
  #account input { width: 130px; }
`;

export function extensionOf(file: string): string {
  return file.slice(file.lastIndexOf('.') + 1);
}

export function baseNameOf(file: string): string {
  return file.slice(file.lastIndexOf('/') + 1);
}

/** The page holds nothing of the API. Its script fetches the reader's own document. */
export function pageOf({ files }: Viewer, folder: string): string {
  const tags = [...files, 'start.js'].map((file) => TAGS[extensionOf(file)]!(`${folder}/${baseNameOf(file)}`));
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>API</title>
    ${tags.join('\n    ')}
    <style>${STYLE}</style>
  </head>
  <body>
    <header id="account" hidden>
      <span id="status" role="status"></span>
      <form id="sign-in" hidden><button>Sign in</button></form>
      <form id="give-token" hidden>
        <label>Access token <input name="token" type="password" autocomplete="off" required></label>
        <button>Open</button>
      </form>
      <button id="sign-out" hidden>Sign out</button>
    </header>
    <div id="viewer"></div>
  </body>
</html>
`;
}
