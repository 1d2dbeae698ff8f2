import { useOnError } from '@refinedev/core';
import { Alert, Form, type FormInstance } from 'antd';
import { type ReactNode, useId, useRef, useState } from 'react';
import { failureOf, messageOf } from '../api/errors.js';
import type { Member, Values } from '../api/metadata.js';
import type { Path } from './place.js';

interface ApiFormProps {
  form?: FormInstance;
  members: readonly Member[];
  initialValues?: Values;
  /** A rejection is shown on the fields that it names. */
  onSubmit: (values: Values) => Promise<void>;
  children: ReactNode;
  /** The buttons. */
  footer: (sending: boolean) => ReactNode;
}

/** A form that is checked by the server. */
export function ApiForm({ form: given, members, initialValues, onSubmit, children, footer }: ApiFormProps): ReactNode {
  const [form] = Form.useForm(given);
  const { mutate: onError } = useOnError();
  const frame = useRef<HTMLDivElement>(null);
  const [sending, setSending] = useState(false);
  const [problems, setProblems] = useState<string[]>([]);

  function reveal(name: Path | undefined): void {
    for (const group of frame.current?.querySelectorAll('details') ?? []) group.open = true;
    if (name) form.scrollToField(name, { block: 'center', focus: true });
  }

  async function submit(): Promise<void> {
    if (sending) return;
    setSending(true);
    setProblems([]);
    try {
      await onSubmit(form.getFieldsValue(true) as Values);
    } catch (error) {
      onError(error);
      const { placed, unplaced } = placeErrors(
        error,
        members,
        form.getFieldsError().map(({ name }) => name),
      );
      form.setFields(placed);
      setProblems(unplaced);
      reveal(placed[0]?.name);
    } finally {
      setSending(false);
    }
  }

  return (
    <div ref={frame}>
      <Form
        form={form}
        name={useId()}
        layout="vertical"
        initialValues={initialValues}
        onFinish={() => void submit()}
        onFinishFailed={({ errorFields }) => reveal(errorFields[0]?.name)}
        noValidate
      >
        {children}
        <div className="form-footer">
          {problems.length > 0 && (
            <Alert
              type="error"
              showIcon
              message={problems.map((problem) => (
                <div key={problem}>{problem}</div>
              ))}
            />
          )}
          {footer(sending)}
        </div>
      </Form>
    </div>
  );
}

/** Gives each message to the input at its path, or else to the nearest one that holds that path. */
function placeErrors(
  error: unknown,
  members: readonly Member[],
  inputs: Path[],
): { placed: { name: Path; errors: string[] }[]; unplaced: string[] } {
  const entries = Object.entries(failureOf(error).errors ?? {});
  const placed = new Map<Path, string[]>();
  const unplaced = entries.length > 0 ? [] : [messageOf(error)];
  for (const [fullPath, given] of entries) {
    // A batch starts each path with the record's index.
    const steps = fullPath.replace(/^\d+\./, '').split('.');
    const name = inputs.find((input) => input.every((step, index) => String(step) === steps[index]));
    const rest = steps.slice(name?.length ?? 1).join('.');
    const subject = name
      ? rest
      : [members.find((member) => member.name === steps[0])?.label ?? steps[0], rest].join(' ');
    const messages = [given]
      .flat()
      .map((message) =>
        `${subject} ${message}`.trim().replace(/^./, (first) => (subject ? first : first.toUpperCase())),
      );
    if (name) placed.set(name, [...new Set([...(placed.get(name) ?? []), ...messages])]);
    else unplaced.push(...messages);
  }
  return { placed: [...placed].map(([name, errors]) => ({ name, errors })), unplaced: [...new Set(unplaced)] };
}
