import { HomeOutlined } from '@ant-design/icons';
import type { ReactNode } from 'react';
import { NavLink } from 'react-router';
import { listableIn, useMetadata } from '../api/metadata.js';
import { Icon } from './icon.js';
import { paths } from './paths.js';

export function Navigation({ onChoose }: { onChoose?: () => void }): ReactNode {
  return (
    <nav aria-label="Resources" className="navigation">
      <NavLink to="/" end onClick={onChoose}>
        <HomeOutlined aria-hidden className="icon" /> Home
      </NavLink>
      {listableIn(useMetadata()).map(({ name, label, icon }) => (
        <NavLink key={name} to={paths.list(name)} onClick={onChoose}>
          <Icon name={icon} /> {label}
        </NavLink>
      ))}
    </nav>
  );
}
