import { HomeOutlined } from '@ant-design/icons';
import type { ReactNode } from 'react';
import { NavLink } from 'react-router';
import { listableIn, useMetadata } from '../api/metadata.js';
import { Icon } from './icon.js';
import { paths } from './paths.js';

export function Navigation({ label, onChoose }: { label: string; onChoose?: () => void }): ReactNode {
  return (
    <nav aria-label={label} className="navigation">
      <NavLink to="/" end onClick={onChoose}>
        <HomeOutlined aria-hidden className="icon" /> Home
      </NavLink>
      {listableIn(useMetadata()).map((resource) => (
        <NavLink key={resource.name} to={paths.list(resource.name)} onClick={onChoose}>
          <Icon name={resource.icon} /> {resource.label}
        </NavLink>
      ))}
    </nav>
  );
}
