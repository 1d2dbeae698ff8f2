import { Result, type ResultProps } from 'antd';
import { createContext, type ReactNode, use } from 'react';

/** Whether there is a page's title above. */
export const UnderTitle = createContext(false);

/** Says why there is nothing to show. Where it stands for a whole page, its title is the page's heading. */
export function Outcome({ title, ...result }: ResultProps): ReactNode {
  const Heading = use(UnderTitle) ? 'h2' : 'h1';
  return <Result {...result} title={<Heading>{title}</Heading>} />;
}
