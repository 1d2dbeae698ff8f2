import { CloseOutlined, DownloadOutlined, InboxOutlined } from '@ant-design/icons';
import { Button, Flex, Select, Upload } from 'antd';
import type { ImportReport, ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { may } from '../api/metadata.js';
import { importedMembers, saveTemplate } from './import-files.js';
import { PickedFile } from './picked-file.js';
import { CONFLICT_LABELS, type ImportChoices, matchesRecords, type OnConflict, withAnswer } from './send-import.js';

interface ImportSourceProps {
  resource: ResourceMetadata;
  choices?: ImportChoices;
  /** Of the last check, which names the sheets. */
  report?: ImportReport;
  disabled: boolean;
  onChange: (choices: ImportChoices) => void;
}

/** The file, and all that the user has chosen about it. */
export function ImportSource(props: ImportSourceProps): ReactNode {
  const { resource, choices, disabled, onChange } = props;
  const columns = importedMembers(resource).map(({ name }) => name);
  return (
    <>
      <Upload.Dragger
        accept=".csv,.tsv,.txt,.xlsx,.json,.ndjson,.jsonl"
        disabled={disabled}
        showUploadList={false}
        beforeUpload={(file) => {
          // An answer about one file could misread the next.
          onChange({ ...choices, file: new PickedFile(file), answers: [] });
          return false;
        }}
      >
        <p className="drop-title">
          <InboxOutlined aria-hidden /> {choices?.file.name ?? 'Choose a file, or drop it here'}
        </p>
        {!choices && <p className="muted">CSV, Excel or JSON, with the columns {columns.join(', ')}</p>}
      </Upload.Dragger>
      {choices ? (
        <ImportSettings {...props} choices={choices} />
      ) : (
        <Button icon={<DownloadOutlined aria-hidden />} onClick={() => void saveTemplate(resource)}>
          Download an empty template
        </Button>
      )}
    </>
  );
}

function ImportSettings(props: ImportSourceProps & { choices: ImportChoices }): ReactNode {
  const { resource, choices, report: { sheet, skippedSheets } = {}, disabled, onChange } = props;
  const keys = resource.fields
    .filter(({ name, unique }) => unique || name === 'id')
    .map(({ name, label }) => ({ value: name, label }));
  const conflicts = Object.entries({ refuse: 'Only add new records', ...CONFLICT_LABELS })
    .filter(([value]) => (value !== 'update' && value !== 'overwrite') || may(resource, 'update'))
    .map(([value, label]) => ({ value, label }));
  const select = { popupMatchSelectWidth: false, disabled };

  return (
    <Flex gap={8} align="center" wrap>
      {sheet !== undefined && skippedSheets && (
        <Select
          {...select}
          aria-label="Sheet"
          options={[sheet, ...skippedSheets].map((name) => ({ value: name, label: name }))}
          value={sheet}
          onChange={(value) => onChange(withAnswer(choices, { parameter: 'sheet', value, label: value }))}
        />
      )}
      <Select<string>
        {...select}
        aria-label="Records that exist"
        options={conflicts}
        value={choices.onConflict ?? 'refuse'}
        onChange={(value) =>
          onChange({ ...choices, onConflict: value === 'refuse' ? undefined : (value as OnConflict) })
        }
      />
      {matchesRecords(choices) && (
        <>
          matched by
          <Select
            {...select}
            aria-label="Matched by"
            options={keys}
            value={choices.key ?? 'id'}
            onChange={(key) => onChange({ ...choices, key: key === 'id' ? undefined : key })}
          />
        </>
      )}
      {choices.answers
        .filter(({ parameter }) => parameter !== 'sheet' || !skippedSheets)
        .map((answer) => (
          <Button
            key={`${answer.parameter} ${answer.value}`}
            aria-label={`Undo: ${answer.label}`}
            icon={<CloseOutlined aria-hidden />}
            iconPosition="end"
            disabled={disabled}
            onClick={() => onChange({ ...choices, answers: choices.answers.filter((other) => other !== answer) })}
          >
            {answer.label}
          </Button>
        ))}
    </Flex>
  );
}
