import {
  CalendarOutlined,
  DoubleLeftOutlined,
  DoubleRightOutlined,
  LeftOutlined,
  RightOutlined,
} from '@ant-design/icons';
import { Button, Calendar, Flex, Popover } from 'antd';
import dayjs, { type Dayjs } from 'dayjs';
import { type ReactNode, useRef, useState } from 'react';

/** On a small screen there is room neither above nor below, so the calendar moves over its input. */
const WITHIN_SCREEN = { overflow: { adjustY: true, shiftX: true, shiftY: true } };

interface CalendarButtonProps {
  /** The day to start at, as `2027-12-31`. */
  day?: string;
  disabled?: boolean;
  nowLabel: string;
  onNow: () => void;
  onChoose: (day: string) => void;
}

export function CalendarButton({ day, disabled, nowLabel, onNow, onChoose }: CalendarButtonProps): ReactNode {
  const [open, setOpen] = useState(false);
  const opener = useRef<HTMLButtonElement>(null);

  function close(): void {
    setOpen(false);
    opener.current?.focus();
  }

  const panel = (
    // React would pass a click on to the input that holds this button, which would take the focus.
    <div role="dialog" aria-label="Calendar" className="calendar" onClick={(event) => event.stopPropagation()}>
      <Calendar
        fullscreen={false}
        defaultValue={dayjs(day)}
        headerRender={({ value, onChange }) => <MonthHeader month={value} onChange={onChange} />}
        onSelect={(chosen, { source }) => {
          if (source !== 'date') return;
          onChoose(chosen.format('YYYY-MM-DD'));
          close();
        }}
      />
      <Button
        type="link"
        block
        onClick={() => {
          onNow();
          close();
        }}
      >
        {nowLabel}
      </Button>
    </div>
  );

  return (
    <span
      onKeyDown={(event) => {
        if (!open || event.key !== 'Escape') return;
        // A dialog round the form stays open.
        event.stopPropagation();
        close();
      }}
    >
      <Popover
        trigger="click"
        placement="bottomRight"
        align={WITHIN_SCREEN}
        arrow={false}
        open={open}
        onOpenChange={setOpen}
        content={panel}
        destroyOnHidden
      >
        <Button
          ref={opener}
          type="text"
          size="small"
          className="calendar-button"
          aria-label="Choose from a calendar"
          aria-haspopup="dialog"
          aria-expanded={open}
          // The keyboard types the date. The calendar's days answer only to a pointer.
          tabIndex={-1}
          icon={<CalendarOutlined aria-hidden />}
          disabled={disabled}
          // The input would take the focus, and a phone would cover the calendar with its keyboard.
          onClick={(event) => event.stopPropagation()}
        />
      </Popover>
    </span>
  );
}

function MonthHeader({ month, onChange }: { month: Dayjs; onChange: (month: Dayjs) => void }): ReactNode {
  const step = (label: string, icon: ReactNode, months: number): ReactNode => (
    <Button type="text" aria-label={label} icon={icon} onClick={() => onChange(month.add(months, 'month'))} />
  );
  return (
    <Flex align="center">
      {step('Previous year', <DoubleLeftOutlined aria-hidden />, -12)}
      {step('Previous month', <LeftOutlined aria-hidden />, -1)}
      <strong aria-live="polite">{month.format('MMMM YYYY')}</strong>
      {step('Next month', <RightOutlined aria-hidden />, 1)}
      {step('Next year', <DoubleRightOutlined aria-hidden />, 12)}
    </Flex>
  );
}
