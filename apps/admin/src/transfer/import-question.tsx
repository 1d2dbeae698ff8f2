import { Alert, Button, Flex, Input, Select } from 'antd';
import type { ImportError, ImportQuestion, ImportReport, ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { may } from '../api/metadata.js';
import { type Answer, CONFLICT_LABELS } from './send-import.js';

type Parameter = ImportQuestion['parameter'];
type Choice = ImportQuestion['choices'][number];

/** A question, and the row that raised it unless the whole file did. */
export type Asked = Partial<ImportError> & { question: ImportQuestion };

/** More choices than these go into a list that can be searched. */
const MOST_BUTTONS = 8;
const QUESTIONS: Record<Parameter, string> = {
  encoding: 'Which of these shows the file’s letters correctly?',
  sheet: 'Which sheet do you want to import?',
  decimal: 'Which number is meant?',
  dateOrder: 'Which date is meant?',
  locale: 'In which language is the file written? Give its code, such as de-CH.',
  tz: 'In which time zone are the file’s times? Give its name, such as Europe/Paris.',
  totals: 'Is this a row of totals or a note? The answer holds for all such rows.',
  columns: 'What should be done with this column?',
  onConflict: 'What should be done with rows whose records exist?',
};
const STALE =
  'Somebody has changed a record since this file was exported. Its row is left out, unless you overwrite that.';
const LABELS: Partial<Record<Parameter, Record<string, string>>> = {
  decimal: { point: 'Decimal point', comma: 'Decimal comma' },
  dateOrder: { dmy: 'Day first', mdy: 'Month first', ymd: 'Year first' },
  totals: { skip: 'Skip it as totals or a note', keep: 'Import it as a record' },
  onConflict: CONFLICT_LABELS,
};

/** The one question to ask now. How the file is read comes before what its rows do. */
export function questionIn(error: unknown, report?: ImportReport): Asked | undefined {
  const { question } = (error ?? {}) as Partial<Asked>;
  if (question) return { question };
  const asked = (report?.errors ?? []).filter((each): each is ImportError & Asked => each.question !== undefined);
  return asked.find((each) => each.question.parameter !== 'onConflict') ?? asked[0];
}

function answerOf(parameter: Parameter, { value, preview }: Choice): Answer {
  if (parameter !== 'columns') return { parameter, value, label: LABELS[parameter]?.[value] ?? value };
  const [header, field] = [value.slice(0, value.lastIndexOf(':')), value.slice(value.lastIndexOf(':') + 1)];
  return { parameter, value, label: field ? `Read ${header} as ${preview ?? field}` : `Skip ${header}` };
}

interface ImportQuestionProps {
  resource: ResourceMetadata;
  asked: Asked;
  onAnswer: (answer: Answer) => void;
}

export function ImportQuestionView({ resource, asked, onAnswer }: ImportQuestionProps): ReactNode {
  const { parameter } = asked.question;
  const isStale = parameter === 'onConflict' && asked.question.choices[0]?.value === 'overwrite';
  const isOfCalendar = parameter === 'locale' && asked.question.choices.length > 0;
  const title = isStale ? STALE : QUESTIONS[isOfCalendar ? 'dateOrder' : parameter];
  const choices = asked.question.choices.filter(
    ({ value }) => parameter !== 'onConflict' || value !== 'update' || may(resource, 'update'),
  );
  const isSkip = ({ value }: Choice): boolean => parameter === 'columns' && value.endsWith(':');
  const listed = parameter === 'columns' ? choices.filter((choice) => !isSkip(choice)) : choices.slice(MOST_BUTTONS);
  const textOf = (choice: Choice): string =>
    [answerOf(parameter, choice).label, parameter !== 'columns' && choice.preview].filter(Boolean).join(': ');
  const choose = (choice: Choice): void => onAnswer(answerOf(parameter, choice));

  const controls = (
    <Flex vertical gap={8} align="start">
      {asked.row !== undefined && <span>{[`Row ${asked.row}`, asked.column].filter(Boolean).join(', ')}</span>}
      {choices
        .filter((choice) => !listed.includes(choice))
        .map((choice) => (
          <Button
            key={choice.value}
            style={{ maxWidth: '100%', height: 'auto', minHeight: 32, whiteSpace: 'normal' }}
            // The second half of a double click must not answer the next question.
            onClick={({ detail }) => detail < 2 && choose(choice)}
          >
            {textOf(choice)}
          </Button>
        ))}
      {listed.length > 0 && (
        <Select<string>
          showSearch
          className="wide"
          optionFilterProp="label"
          aria-label={parameter === 'columns' ? 'Read it as a field' : 'More choices'}
          placeholder={parameter === 'columns' ? 'Read it as a field' : 'More choices'}
          options={listed.map((choice) => ({ value: choice.value, label: textOf(choice) }))}
          onChange={(value) => choose(listed.find((choice) => choice.value === value)!)}
        />
      )}
      {choices.length === 0 && (
        <Input.Search
          aria-label={title}
          enterButton="Use"
          onSearch={(value) => value.trim() && choose({ value: value.trim() })}
        />
      )}
    </Flex>
  );
  return (
    <section aria-label="Question">
      <Alert type="warning" message={title} description={controls} />
    </section>
  );
}
