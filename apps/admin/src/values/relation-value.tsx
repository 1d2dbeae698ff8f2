import { Flex, Tag } from 'antd';
import type { RelationMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { type Id, isObject, labelOf, may, useResource } from '../api/metadata.js';
import { paths } from '../shell/paths.js';

const SHOWN = 8;

/** Related records by their labels, as links where they have a page. */
export function RelationValue({ relation, value }: { relation: RelationMetadata; value: unknown }): ReactNode {
  const target = useResource(relation.resource);

  function link(item: unknown): ReactNode {
    const record = isObject(item) ? item : { id: item };
    const label = labelOf(record, relation.labelField);
    return target && may(target, 'read') ? (
      <Link className="clipped" to={paths.show(target.name, record.id as Id)}>
        {label}
      </Link>
    ) : (
      <span className="clipped">{label}</span>
    );
  }

  if (!Array.isArray(value)) return link(value);
  return (
    <Flex gap={4} wrap>
      {value.slice(0, SHOWN).map((item, index) => (
        <Tag key={index}>{link(item)}</Tag>
      ))}
      {value.length > SHOWN && <Tag>+{value.length - SHOWN}</Tag>}
    </Flex>
  );
}
