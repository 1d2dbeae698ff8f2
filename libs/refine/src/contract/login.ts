export const DEFAULT_FIELDS = ['email', 'password'] as const;
