import { Input } from 'antd';
import dayjs from 'dayjs';
import type { ReactNode } from 'react';
import { CalendarButton } from './calendar-button.js';
import type { Control } from './control.js';
import { NOTATIONS } from './notations/index.js';
import { useTypedText } from './use-typed-text.js';

const PATTERNS = { date: 'YYYY-MM-DD', time: 'HH:mm', timestamp: 'YYYY-MM-DD HH:mm' };
/** A day and what follows it, as the box shows them. Day.js would take the year 50 for 1950. */
const SHOWN = /^([1-9]\d{3}-\d\d-\d\d)( \d[\d:.]+)?/;

interface DateInputProps extends Control {
  type: keyof typeof PATTERNS;
  placeholder?: string;
}

/** A text box with a calendar beside it. Ant Design's `DatePicker` goes back to its old value on text that it cannot read. */
export function DateInput({ type, placeholder = PATTERNS[type], ...control }: DateInputProps): ReactNode {
  const text = useTypedText(NOTATIONS[type], control);
  const [, day, time = ' 00:00'] = SHOWN.exec(text.value) ?? [];

  function choose(chosen: string): void {
    control.onChange?.(NOTATIONS[type].read(chosen));
    text.onBlur();
  }

  return (
    <Input
      {...control}
      {...text}
      placeholder={placeholder}
      autoComplete="off"
      onPressEnter={(event) => {
        // People press it to confirm the date, and not to send the form.
        event.preventDefault();
        text.onBlur();
      }}
      suffix={
        type !== 'time' && (
          <CalendarButton
            day={day}
            disabled={control.disabled}
            nowLabel={type === 'date' ? 'Today' : 'Now'}
            onNow={() => choose(dayjs().format(type === 'date' ? PATTERNS.date : `${PATTERNS.timestamp} Z`))}
            onChoose={(chosen) => choose(type === 'date' ? chosen : chosen + time)}
          />
        )
      }
    />
  );
}
