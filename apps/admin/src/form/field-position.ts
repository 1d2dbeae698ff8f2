export type Path = (string | number)[];

/** Where an input stands in the form's values. */
export interface FieldPosition {
  path: Path;
  /** How many steps of the path the surrounding `Form.List`s add by themselves. */
  implied: number;
}

export const ROOT: FieldPosition = { path: [], implied: 0 };

export const within = ({ path, implied }: FieldPosition, name: string): FieldPosition => ({
  path: [...path, name],
  implied,
});

export const itemOf = ({ path }: FieldPosition, index: number): FieldPosition => ({
  path: [...path, index],
  implied: path.length,
});

export const nameAt = ({ path, implied }: FieldPosition): Path => path.slice(implied);
