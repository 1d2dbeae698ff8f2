import { DatePicker, TimePicker } from 'antd';
import dayjs, { type Dayjs } from 'dayjs';
import type { ReactNode } from 'react';
import type { Control } from './control.js';

const SPELLINGS = {
  date: (moment: Dayjs) => moment.format('YYYY-MM-DD'),
  time: (moment: Dayjs) => moment.format('HH:mm:ss'),
  timestamp: (moment: Dayjs) => moment.toISOString(),
};

interface DateInputProps extends Control<string> {
  type: keyof typeof SPELLINGS;
  placeholder?: string;
}

export function DateInput({ type, value, onChange, ...rest }: DateInputProps): ReactNode {
  const props = {
    ...rest,
    className: 'wide',
    needConfirm: false,
    value: value ? dayjs(type === 'time' ? `2000-01-01T${value}` : value) : null,
    onChange: (moment: Dayjs | null) => onChange?.(moment ? SPELLINGS[type](moment) : null),
  };
  return type === 'time' ? <TimePicker {...props} /> : <DatePicker {...props} showTime={type === 'timestamp'} />;
}
