const KEY = 'refine-admin.token';

/** The way in to an API whose tokens are issued elsewhere. It lasts as long as the tab. */
export const pastedToken = {
  set: (token: string): void => sessionStorage.setItem(KEY, token.trim().replace(/^Bearer /, '')),
  isHeld: (): boolean => sessionStorage.getItem(KEY) !== null,
  forget: (): void => sessionStorage.removeItem(KEY),
  headers(): Record<string, string> {
    const token = sessionStorage.getItem(KEY);
    return token ? { Authorization: `Bearer ${token}` } : {};
  },
};
