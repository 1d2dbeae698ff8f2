import { CaretDownOutlined, CaretRightOutlined, CloseOutlined, PlusOutlined } from '@ant-design/icons';
import { Button, Flex, Input, InputNumber, Select, Switch } from 'antd';
import { type ReactNode, useState } from 'react';
import { counted } from '../values/format.js';
import type { Control } from './control.js';
import { typedNumber } from './typed-number.js';

const BLANKS = { text: '', number: 0, boolean: false, object: {}, list: [], null: null };
type Kind = keyof typeof BLANKS;
const KINDS = Object.keys(BLANKS).map((value) => ({ value }));

function kindOf(value: unknown): Kind {
  if (value == null) return 'null';
  if (Array.isArray(value)) return 'list';
  return typeof value === 'string' ? 'text' : (typeof value as Kind);
}

interface NodeProps {
  /** Names the node to a screen reader. */
  path: string;
  value: unknown;
  onChange: (value: unknown) => void;
  expanded: boolean;
}

export function JsonTreeEditor({
  id,
  value,
  onChange,
  label,
  expanded,
}: Control & { label: string; expanded: boolean }): ReactNode {
  const root = { path: label, value: value ?? {}, onChange: (next: unknown) => onChange?.(next), expanded };
  return (
    <div id={id} role="group" aria-label={label} className="json-tree">
      {typeof root.value === 'object' ? <Branch {...root} /> : <Leaf {...root} />}
    </div>
  );
}

function Branch({ path, value, onChange, expanded }: NodeProps): ReactNode {
  const isList = Array.isArray(value);
  const entries: [string, unknown][] = Object.entries(value as object);
  const commit = (next: [string, unknown][]): void =>
    onChange(isList ? next.map(([, item]) => item) : Object.fromEntries(next));
  const isFree = (key: string): boolean => !Object.hasOwn(value as object, key);

  function add(): void {
    let number = entries.length + 1;
    while (!isFree(`key${number}`)) number++;
    commit([...entries, [`key${number}`, '']]);
  }

  return (
    <>
      {entries.map(([key, item], index) => (
        <Entry
          key={index}
          path={`${path}.${key}`}
          value={item}
          expanded={expanded}
          onChange={(next) => commit(entries.with(index, [key, next]))}
          onRemove={() => commit(entries.toSpliced(index, 1))}
        >
          {isList ? (
            <span className="muted">{index + 1}</span>
          ) : (
            <KeyInput
              key={key}
              path={path}
              name={key}
              isFree={isFree}
              onRename={(name) => commit(entries.with(index, [name, item]))}
            />
          )}
        </Entry>
      ))}
      <Button
        size="small"
        type="dashed"
        icon={<PlusOutlined aria-hidden />}
        aria-label={`Add to ${path}`}
        onClick={add}
      >
        Add
      </Button>
    </>
  );
}

function Entry({ children, onRemove, ...node }: NodeProps & { children: ReactNode; onRemove: () => void }): ReactNode {
  const { path, value, onChange } = node;
  const [open, setOpen] = useState(node.expanded);
  const kind = kindOf(value);
  const branches = kind === 'object' || kind === 'list';
  return (
    <>
      <Flex gap={6} align="center" className="json-entry">
        {children}
        <Select
          size="small"
          aria-label={`Type of ${path}`}
          options={KINDS}
          value={kind}
          onChange={(next) => {
            onChange(BLANKS[next]);
            setOpen(true);
          }}
        />
        <div className="json-value">
          {branches ? (
            <Button
              size="small"
              type="text"
              aria-expanded={open}
              icon={open ? <CaretDownOutlined aria-hidden /> : <CaretRightOutlined aria-hidden />}
              onClick={() => setOpen(!open)}
            >
              {counted(Object.keys(value as object).length, 'item')}
            </Button>
          ) : (
            <Leaf {...node} />
          )}
        </div>
        <Button size="small" type="text" aria-label={`Remove ${path}`} icon={<CloseOutlined />} onClick={onRemove} />
      </Flex>
      {branches && open && (
        <div className="json-branch">
          <Branch {...node} />
        </div>
      )}
    </>
  );
}

interface KeyInputProps {
  path: string;
  name: string;
  isFree: (name: string) => boolean;
  onRename: (name: string) => void;
}

/** Renames on leaving, so that a half-typed name never overwrites a sibling. */
function KeyInput({ path, name, isFree, onRename }: KeyInputProps): ReactNode {
  const [text, setText] = useState(name);
  return (
    <Input
      size="small"
      className="json-key code"
      aria-label={`Name of ${path}.${name}`}
      status={text === name || isFree(text) ? undefined : 'error'}
      value={text}
      onChange={({ target }) => setText(target.value)}
      onBlur={() => (text && isFree(text) ? onRename(text) : setText(name))}
      onPressEnter={(event) => event.preventDefault()}
    />
  );
}

function Leaf({ path, value, onChange }: NodeProps): ReactNode {
  const shared = { size: 'small', 'aria-label': path } as const;
  if (typeof value === 'boolean') return <Switch {...shared} value={value} onChange={onChange} />;
  if (typeof value === 'number')
    return (
      <InputNumber<string | number>
        {...shared}
        value={value}
        parser={typedNumber}
        onChange={(next) => onChange(next ?? 0)}
      />
    );
  return (
    typeof value === 'string' && <Input {...shared} value={value} onChange={({ target }) => onChange(target.value)} />
  );
}
