import type { FormMetadata } from 'nestjs-refine/client';
import type { CSSProperties, ReactNode } from 'react';
import { Icon } from '../shell/icon.js';
import { MemberItem } from './member-item.js';
import { ROOT } from './field-position.js';

/** Lays the inputs out as the resource's form says. */
export function Sections({ form, stored }: { form: FormMetadata; stored: boolean }): ReactNode {
  const { fields, layout } = form;
  return layout.sections.map(({ id, title, icon, collapsible }) => {
    const cells = layout.fieldLayouts
      .filter(({ sectionId }) => sectionId === id)
      .toSorted((left, right) => left.row - right.row || left.column - right.column);
    const heading = title && (
      <h2>
        {icon && <Icon name={icon} />} {title}
      </h2>
    );
    const grid = (
      <div className="form-grid" style={{ '--columns': layout.columns, columnGap: layout.gutter } as CSSProperties}>
        {cells.map(({ field, row, column, colSpan }) => (
          <div
            key={field}
            style={{ '--area': `${row + 1} / ${column + 1} / span 1 / span ${colSpan}` } as CSSProperties}
          >
            <MemberItem member={fields.find(({ name }) => name === field)!} parent={ROOT} stored={stored} />
          </div>
        ))}
      </div>
    );
    return collapsible && heading ? (
      <details key={id} className="panel form-section" open>
        <summary>{heading}</summary>
        {grid}
      </details>
    ) : (
      <section key={id} className="panel form-section">
        {heading}
        {grid}
      </section>
    );
  });
}
