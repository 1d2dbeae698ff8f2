import { DatePicker, TimePicker } from 'antd';
import dayjs, { type Dayjs } from 'dayjs';
import type { ReactNode } from 'react';
import type { Control } from './control.js';

const SPELLINGS = {
  date: (moment: Dayjs) => moment.format('YYYY-MM-DD'),
  time: (moment: Dayjs) => moment.format('HH:mm:ss'),
  timestamp: (moment: Dayjs) => moment.toISOString(),
};

/** Day.js would roll a zero month or a 25th hour over, and take the year 50 for 1950. */
const USUAL_DAY = /^[1-9]\d{3}-(?!00)\d\d-(?!00)\d\d(?! BC)/;
const USUAL_TIME = /^([01]\d|2[0-3]):/;

interface DateInputProps extends Control<string> {
  type: keyof typeof SPELLINGS;
  placeholder?: string;
}

export function DateInput({ type, value, onChange, placeholder, ...rest }: DateInputProps): ReactNode {
  const shown = value ? momentOf(type, value) : null;
  const props = {
    ...rest,
    className: 'wide',
    needConfirm: false,
    value: shown,
    // A value that the picker cannot hold, such as `infinity`, stays in the form until another is picked.
    placeholder: value && !shown ? value : placeholder,
    onChange: (moment: Dayjs | null) => onChange?.(moment ? SPELLINGS[type](moment) : null),
  };
  return type === 'time' ? <TimePicker {...props} /> : <DatePicker {...props} showTime={type === 'timestamp'} />;
}

function momentOf(type: DateInputProps['type'], value: string): Dayjs | null {
  if (!(type === 'time' ? USUAL_TIME : USUAL_DAY).test(value)) return null;
  const moment = dayjs(type === 'time' ? `2000-01-01T${value}` : value);
  return moment.isValid() ? moment : null;
}
