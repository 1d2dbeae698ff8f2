import type { FormMetadata } from 'nestjs-refine/client';
import type { CSSProperties, ReactNode } from 'react';
import type { Member } from '../api/metadata.js';
import { Icon } from '../shell/icon.js';
import { MemberItem } from './member-item.js';
import { ROOT } from './field-position.js';

/** Lays the inputs out as the resource's form says. */
export function Sections({ form, stored }: { form: FormMetadata; stored: boolean }): ReactNode {
  const { layout } = form;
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
            <MemberItem member={memberIn(form, field)} parent={ROOT} stored={stored} />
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

/** The form may declare a dependency that the field itself does not. */
function memberIn({ fields, dependencies }: FormMetadata, name: string): Member {
  const member = fields.find((field) => field.name === name)!;
  const dependentOn = Object.keys(dependencies).find((source) => dependencies[source]!.includes(name));
  return { ...member, form: { dependentOn, ...member.form } };
}
