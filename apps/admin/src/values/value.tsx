import { Flex, Tag } from 'antd';
import { type FieldMetadata, stringifyJson } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { isBlank, isRelation, type Member } from '../api/metadata.js';
import { FileLink } from './file-link.js';
import { formatValue, textOf } from './format.js';
import { RelationValue } from './relation-value.js';

const CHOICE_COLOURS = ['default', 'gold', 'green', 'blue', 'purple', 'cyan', 'magenta', 'volcano'];

interface ValueProps<M = Member> {
  member: M;
  value: unknown;
  /** On one line, for a table's cell. */
  compact?: boolean;
}

/** Shows any value in the way that suits its type. */
export function Value({ member, value, compact }: ValueProps): ReactNode {
  if (isBlank(value)) return <span className="muted">—</span>;
  if (isRelation(member)) return <RelationValue relation={member} value={value} />;
  if (member.type === 'json' || member.type === 'embedded')
    return compact ? <code className="clipped">{textOf(value)}</code> : <pre>{stringifyJson(value, 2)}</pre>;
  if (!Array.isArray(value)) return <Scalar member={member} value={value} compact={compact} />;
  return (
    <Flex gap={4} wrap={!compact}>
      {value.map((item, index) =>
        member.file ? (
          <FileLink key={index} id={textOf(item)} compact={compact} />
        ) : (
          <Tag key={index}>{formatValue(member, item)}</Tag>
        ),
      )}
    </Flex>
  );
}

function Scalar({ member, value, compact }: ValueProps<FieldMetadata>): ReactNode {
  const text = formatValue(member, value);
  if (member.file) return <FileLink id={text} compact={compact} />;
  if (member.type === 'boolean')
    return (
      <Tag bordered={false} color={value ? 'green' : 'default'}>
        {text}
      </Tag>
    );
  if (member.options) {
    const position = member.options.findIndex((option) => option.value === value);
    return <Tag color={CHOICE_COLOURS[position % CHOICE_COLOURS.length]}>{text}</Tag>;
  }
  if (compact)
    return (
      <span className="clipped" title={text.length > 30 ? text.slice(0, 500) : undefined}>
        {text}
      </span>
    );
  return /^https?:\/\/\S+$/.test(text) ? (
    <a href={text} target="_blank" rel="noreferrer" className="prose">
      {text}
    </a>
  ) : (
    <span className="prose">{text}</span>
  );
}
