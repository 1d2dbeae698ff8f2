import { useOnError } from '@refinedev/core';
import { useIsMutating } from '@tanstack/react-query';
import { Alert, Form, type FormInstance } from 'antd';
import { type ReactNode, useId, useRef, useState } from 'react';
import type { Member, Values } from '../api/metadata.js';
import { UPLOADS } from '../inputs/file-input.js';
import { placeErrors } from './place-errors.js';
import type { Path } from './field-position.js';

interface ApiFormProps {
  form?: FormInstance;
  members: readonly Member[];
  initialValues?: Values;
  /** A rejection is shown on the fields that it names. */
  onSubmit: (values: Values) => Promise<void>;
  children: ReactNode;
  /** The buttons. */
  footer: (isBusy: boolean) => ReactNode;
}

/** A form that is checked by the server. */
export function ApiForm({ form: given, members, initialValues, onSubmit, children, footer }: ApiFormProps): ReactNode {
  const [form] = Form.useForm(given);
  const { mutate: onError } = useOnError();
  const frame = useRef<HTMLDivElement>(null);
  const inputsFrame = useRef<HTMLDivElement>(null);
  const [sending, setSending] = useState(false);
  const isBusy = useIsMutating(UPLOADS) > 0 || sending;
  const [problems, setProblems] = useState<string[]>([]);

  function reveal(name: Path | undefined): void {
    for (const group of frame.current?.querySelectorAll('details') ?? []) group.open = true;
    if (name) form.scrollToField(name, { block: 'center', focus: true });
  }

  async function submit(): Promise<void> {
    if (isBusy) return;
    setSending(true);
    setProblems([]);
    const inputs = form.getFieldsError().map(({ name }) => name);
    form.setFields(inputs.map((name) => ({ name, errors: [] })));
    try {
      await whileLocked(inputsFrame.current!, () => onSubmit(form.getFieldsValue(true) as Values));
    } catch (error) {
      onError(error);
      const { placed, unplaced } = placeErrors(error, members, inputs);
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
        <div ref={inputsFrame} className="form-inputs">
          {children}
        </div>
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
          {footer(isBusy)}
        </div>
      </Form>
    </div>
  );
}

/** What is typed while a save is on its way would not be in it, and would go with the form. */
async function whileLocked(inputs: HTMLElement, work: () => Promise<void>): Promise<void> {
  const focused = document.activeElement;
  inputs.inert = true;
  try {
    await work();
  } finally {
    inputs.inert = false;
    if (focused instanceof HTMLElement && document.activeElement === document.body)
      focused.focus({ preventScroll: true });
  }
}
