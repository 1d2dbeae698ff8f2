/** Wide enough for any line, and any sum of them. MikroORM changes the options that it is given, so spread this. */
export const MONEY = { type: 'decimal', precision: 20, scale: 2 } as const;

export const FROZEN = 'A sent invoice cannot be changed';
