import { CaretDownOutlined, CaretRightOutlined, CloseOutlined, PlusOutlined } from '@ant-design/icons';
import { Button, Flex, Form, Input, Select, Switch } from 'antd';
import { JsonNumber } from 'nestjs-refine/client';
import { type ReactNode, type Ref, useRef, useState } from 'react';
import { counted } from '../values/format.js';
import type { Control } from './control.js';
import { NOTATIONS } from './notations/index.js';
import { repeatedKeyReason } from './notations/json.js';
import { NumberInput } from './number-input.js';
import { TextInput } from './text-input.js';
import { Unreadable } from './unreadable.js';
import { useFocusOnAdd } from './use-focus-on-add.js';

const BLANKS = { text: '', number: 0, boolean: false, object: {}, list: [], null: null };
type Kind = keyof typeof BLANKS;
const KINDS = Object.keys(BLANKS).map((value) => ({ value }));

type Entries = [key: string, value: unknown][];

/** Stands for an object while two of its keys are the same. */
class RepeatedKey extends Unreadable {
  constructor(
    key: string,
    readonly entries: Entries,
  ) {
    super(key, repeatedKeyReason(key));
  }
}

const entriesOf = (value: unknown): Entries =>
  value instanceof RepeatedKey ? value.entries : Object.entries(value as object);

function objectOf(entries: Entries): unknown {
  const keys = entries.map(([key]) => key);
  const repeated = keys.find((key, index) => keys.indexOf(key) < index);
  return repeated === undefined ? Object.fromEntries(entries) : new RepeatedKey(repeated, entries);
}

const isBranch = (kind: Kind): boolean => kind === 'object' || kind === 'list';

function kindOf(value: unknown): Kind {
  if (value == null) return 'null';
  if (Array.isArray(value)) return 'list';
  if (value instanceof RepeatedKey) return 'object';
  if (value instanceof JsonNumber || value instanceof Unreadable) return 'number';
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
  onBlur,
  label,
  expanded,
}: Control & { label: string; expanded: boolean }): ReactNode {
  const root = { path: label, value: value ?? {}, onChange: (next: unknown) => onChange?.(next), expanded };
  return (
    <div id={id} role="group" aria-label={label} className="json-tree" tabIndex={-1} onBlur={onBlur}>
      {/* Without this, one error would mark every box of the tree. */}
      <Form.Item noStyle validateStatus="">
        {isBranch(kindOf(root.value)) ? <Branch {...root} /> : <Leaf {...root} />}
      </Form.Item>
    </div>
  );
}

function Branch({ path, value, onChange, expanded }: NodeProps): ReactNode {
  const isList = Array.isArray(value);
  const focus = useFocusOnAdd();
  const addButton = useRef<HTMLButtonElement>(null);
  // An object puts keys that are numbers first, which would move a row while its key is typed.
  const [edited, setEdited] = useState<{ value: unknown; entries: Entries }>();
  const entries = edited && edited.value === value ? edited.entries : entriesOf(value);

  function commit(next: Entries): void {
    const changed = isList ? next.map(([, item]) => item) : objectOf(next);
    if (!isList) setEdited({ value: changed, entries: next });
    onChange(changed);
  }

  function add(): void {
    const keys = new Set(entries.map(([key]) => key));
    let number = entries.length + 1;
    while (keys.has(`key${number}`)) number++;
    focus.expect();
    commit([...entries, [`key${number}`, '']]);
  }

  return (
    <>
      {entries.map(([key, item], index) => (
        <Entry
          key={index}
          ref={focus.ref}
          path={`${path}.${key}`}
          value={item}
          expanded={expanded}
          onChange={(next) => commit(entries.with(index, [key, next]))}
          onRemove={() => {
            commit(entries.toSpliced(index, 1));
            addButton.current?.focus();
          }}
        >
          {isList ? (
            <span className="muted">{index + 1}</span>
          ) : (
            <Input
              size="small"
              className="json-key code"
              aria-label={`Name of ${path}.${key}`}
              status={value instanceof RepeatedKey && value.text === key ? 'error' : undefined}
              value={key}
              onChange={({ target }) => commit(entries.with(index, [target.value, item]))}
              onPressEnter={(event) => event.preventDefault()}
            />
          )}
        </Entry>
      ))}
      <Button
        ref={addButton}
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

interface EntryProps extends NodeProps {
  ref: Ref<HTMLElement>;
  /** Its key, or its position in a list. */
  children: ReactNode;
  onRemove: () => void;
}

function Entry({ ref, children, onRemove, ...node }: EntryProps): ReactNode {
  const { path, value, onChange } = node;
  const [open, setOpen] = useState(node.expanded);
  const kind = kindOf(value);
  const branches = isBranch(kind);
  return (
    <>
      <Flex ref={ref} gap={6} align="center" className="json-entry">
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
              {counted(entriesOf(value).length, 'item')}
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

function Leaf({ path, value, onChange }: NodeProps): ReactNode {
  const shared = { size: 'small', 'aria-label': path } as const;
  if (typeof value === 'boolean') return <Switch {...shared} value={value} onChange={onChange} />;
  if (typeof value === 'string') return <TextInput {...shared} value={value} onChange={onChange} />;

  function changeNumber(next: unknown): void {
    const read = next ?? NOTATIONS.float.read('');
    // The message stands under the whole tree, so it names its row.
    onChange(read instanceof Unreadable ? new Unreadable(read.text, `${path}: ${read.reason}`) : read);
  }

  return (
    value !== null && (
      <NumberInput
        {...shared}
        notation={NOTATIONS.float}
        status={value instanceof Unreadable ? 'error' : undefined}
        value={value}
        onChange={changeNumber}
      />
    )
  );
}
