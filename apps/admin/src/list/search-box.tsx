import { SearchOutlined } from '@ant-design/icons';
import { Input } from 'antd';
import { type ReactNode, useEffect, useEffectEvent, useState } from 'react';
import { useDebounced } from '../inputs/use-debounced.js';
import type { ViewProps } from './use-view.js';

export function SearchBox({ view, change }: ViewProps): ReactNode {
  const [text, setText] = useState(view.search);
  const settled = useDebounced(text.trim());

  // One search is one step of the browser's history, however many letters it has.
  const toUrl = useEffectEvent(
    () => settled !== view.search && change({ search: settled }, { replace: view.search !== '' }),
  );
  const fromUrl = useEffectEvent(() => settled !== view.search && setText(view.search));
  useEffect(() => void toUrl(), [settled]);
  useEffect(() => void fromUrl(), [view.search]);

  return (
    <Input
      className="search"
      role="searchbox"
      aria-label="Search"
      placeholder="Search"
      prefix={<SearchOutlined aria-hidden className="muted" />}
      value={text}
      onChange={({ target }) => setText(target.value)}
      allowClear
    />
  );
}
