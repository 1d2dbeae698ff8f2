/** A property's name, and what each value of the option `naming` makes of it. */
export type Spellings<Name extends string> =
  Name | SnakeCase<Name> | PascalCase<SnakeCase<Name>> | Uncapitalize<PascalCase<SnakeCase<Name>>>;

/** `avatarURLPath` as `avatar_url_path`. `Previous` is the character before `Name`. */
export type SnakeCase<Name extends string, Previous extends string = '_'> = Name extends `${infer First}${infer Rest}`
  ? `${StartsWord<Previous, First, Rest> extends true ? '_' : ''}${Lowercase<First>}${SnakeCase<Rest, First>}`
  : Name;

/** A capital starts a word, except inside a run of capitals, where only the one before a small letter does. */
export type StartsWord<Previous extends string, First extends string, Rest extends string> =
  First extends Lowercase<First>
    ? false
    : Previous extends '_'
      ? false
      : Previous extends Lowercase<Previous>
        ? true
        : Rest extends Capitalize<Rest>
          ? false
          : true;

/** `created_at` as `CreatedAt`. */
export type PascalCase<Snake extends string> = Snake extends `${infer Word}_${infer Rest}`
  ? `${Capitalize<Word>}${PascalCase<Rest>}`
  : Capitalize<Snake>;
