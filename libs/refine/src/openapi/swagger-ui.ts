/** The page holds nothing of the API. It fetches the document, and asks for a token if that is refused. */
export const SWAGGER_PAGE = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>API</title>
    <link rel="icon" href="ROOT/swagger/favicon-32x32.png">
    <link rel="stylesheet" href="ROOT/swagger/swagger-ui.css">
  </head>
  <body>
    <form id="sign-in" hidden>
      <label>This document needs an access token: <input name="token" type="password" required></label>
      <button>Open</button>
    </form>
    <div id="swagger-ui"></div>
    <script src="ROOT/swagger/swagger-ui-bundle.js"></script>
    <script src="ROOT/swagger/start.js"></script>
  </body>
</html>
`;

/** A file of its own, so that a content security policy need not allow inline scripts. */
export const SWAGGER_SCRIPT = `const source = new URL('../swagger.json', document.currentScript.src);
const form = document.getElementById('sign-in');

async function show(token) {
  const answer = await fetch(source, { headers: token ? { Authorization: 'Bearer ' + token } : {} });
  form.hidden = answer.ok;
  if (!answer.ok) return;
  const spec = await answer.json();
  document.title = spec.info.title;
  const ui = SwaggerUIBundle({
    spec,
    dom_id: '#swagger-ui',
    deepLinking: true,
    docExpansion: 'none',
    validatorUrl: null,
    onComplete: () => token && ui.preauthorizeApiKey('bearer', token),
  });
}

form.addEventListener('submit', (event) => {
  event.preventDefault();
  show(form.token.value);
});
show();
`;
