/** What the server writes into the page. */
interface Settings {
  apiUrl: string;
  /** What the API wants on every request, such as its version. */
  headers: Record<string, string>;
  nonce: string;
}

const given = document.querySelector<HTMLMetaElement>('meta[name="refine-settings"]')?.content ?? '{}';

export const settings: Settings = { apiUrl: '', headers: {}, nonce: '', ...(JSON.parse(given) as Partial<Settings>) };
