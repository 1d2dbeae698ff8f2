import type { Answer, RequestOptions, TestApp } from '../../support/index.js';

/** Posts a document, and gives the body of the answer. */
export async function ask(
  app: TestApp,
  query: string,
  variables?: object,
  options?: RequestOptions,
): Promise<Answer['body']> {
  return (await app.post('/graphql', { query, variables }, options)).body;
}

/** The same for one that must succeed. It gives the data. */
export async function dataFor(...args: Parameters<typeof ask>): Promise<Answer['body']> {
  const { data, errors } = await ask(...args);
  if (errors) throw new Error(JSON.stringify(errors));
  return data;
}
