/** What the server writes into the page. */
interface Settings {
  apiUrl: string;
  /** Of the endpoint, below `apiUrl`. */
  path: string;
  /** What every request must carry to reach the right version. */
  headers: Record<string, string>;
  nonce: string;
}

export const settings = JSON.parse(
  document.querySelector<HTMLMetaElement>('meta[name="refine-settings"]')!.content,
) as Settings;
