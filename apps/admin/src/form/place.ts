export type Path = (string | number)[];

/** Where an input stands in the form's values. */
export interface Place {
  path: Path;
  /** How many steps of the path the surrounding `Form.List`s add by themselves. */
  implied: number;
}

export const ROOT: Place = { path: [], implied: 0 };

export const within = ({ path, implied }: Place, name: string): Place => ({ path: [...path, name], implied });

export const itemOf = ({ path }: Place, index: number): Place => ({ path: [...path, index], implied: path.length });

export const nameAt = ({ path, implied }: Place): Path => path.slice(implied);
