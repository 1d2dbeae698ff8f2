import { Alert, Button, Flex, Modal, Steps } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { MouseEvent, ReactNode } from 'react';
import { failureOf, isTransient, messageOf } from '../api/errors.js';
import { useMetadata } from '../api/metadata.js';
import { useRefresh } from '../api/use-task.js';
import { counted } from '../values/format.js';
import { ImportProgressBar } from './import-progress.js';
import { ImportQuestionView, questionIn } from './import-question.js';
import { ImportReportView } from './import-report.js';
import { ImportSource } from './import-source.js';
import { FILE_CHANGED } from './picked-file.js';
import { type ImportChoices, withAnswer, writtenBy } from './send-import.js';
import { type ImportRequest, useImportRequest } from './use-import-request.js';

const STEPS = [{ title: 'File' }, { title: 'Check' }, { title: 'Import' }];
const UNKNOWN = 'No answer came, so it is unknown whether the rows were stored.';

/** Every file has a dry run first. Nothing is written until the user has seen its result. */
export function ImportDialog({ resource, onClose }: { resource: ResourceMetadata; onClose: () => void }): ReactNode {
  const refresh = useRefresh();
  const check = useImportRequest(resource.name);
  const write = useImportRequest(resource.name, () => void refresh());
  const { choices } = check;
  const isDone = write.report !== undefined && writtenBy(write.report) > 0;
  const isLocked = write.isPending || isUnknown(write);
  const report = isLocked ? undefined : (write.report ?? check.report);
  const asked = isLocked || isDone ? undefined : questionIn(check.error, report);

  function change(next: ImportChoices): void {
    write.reset();
    check.send(next, { dryRun: true, atomic: false });
  }

  return (
    <Modal
      open
      title={`Import into ${resource.label}`}
      width={760}
      footer={<Footer check={check} write={write} isDone={isDone} onClose={onClose} />}
      maskClosable={false}
      closable={!write.isPending}
      keyboard={!write.isPending}
      onCancel={onClose}
    >
      <Flex vertical gap={16} className="import">
        <Steps size="small" responsive={false} items={STEPS} current={isDone ? 3 : isLocked ? 2 : choices ? 1 : 0} />
        {!isDone && (
          <ImportSource
            resource={resource}
            choices={choices}
            report={check.report}
            disabled={isLocked}
            onChange={change}
          />
        )}
        {check.isPending && <ImportProgressBar label={`Checking ${choices!.file.name}`} progress={check.progress} />}
        {write.isPending && (
          <ImportProgressBar label={write.isCancelled ? 'Cancelling' : 'Importing'} progress={write.progress} />
        )}
        {check.error && !asked && <Alert type="error" showIcon message={checkFailureOf(check.error)} />}
        <WriteNotice write={write} />
        {asked && (
          <ImportQuestionView
            resource={resource}
            asked={asked}
            onAnswer={(answer) => change(withAnswer(choices!, answer))}
          />
        )}
        {report && <ImportReportView resource={resource} report={report} written={write.report !== undefined} />}
      </Flex>
    </Modal>
  );
}

interface FooterProps {
  check: ImportRequest;
  write: ImportRequest;
  isDone: boolean;
  onClose: () => void;
}

function Footer({ check, write, isDone, onClose }: FooterProps): ReactNode {
  const { idempotency } = useMetadata().features;
  // The second half of a double click on Import must not close the result.
  const close = ({ detail }: MouseEvent): void => {
    if (detail < 2) onClose();
  };
  if (isDone)
    return (
      <Button type="primary" onClick={close}>
        Done
      </Button>
    );
  if (isUnknown(write))
    return (
      <>
        <Button onClick={close}>Close</Button>
        {idempotency && (
          <Button type="primary" onClick={write.retry}>
            Try again
          </Button>
        )}
      </>
    );

  const count = check.report && !write.report && !hasChangedOnDisk(write.error) ? writtenBy(check.report) : 0;
  // A file that was shown as sound goes in whole or not at all.
  const atomic = check.report?.summary.refused === 0;
  return (
    <>
      <Button disabled={write.isPending && write.isCancelled} onClick={write.isPending ? write.cancel : onClose}>
        Cancel
      </Button>
      {isUnknown(check) && <Button onClick={check.retry}>Check again</Button>}
      <Button
        type="primary"
        disabled={count === 0}
        loading={write.isPending}
        onClick={() => write.send(check.choices!, { atomic })}
      >
        {count === 0 ? 'Import' : `Import ${counted(count, atomic ? 'row' : 'valid row')}`}
      </Button>
    </>
  );
}

/** Says what became of an import that did not end as the user expected. */
function WriteNotice({ write }: { write: ImportRequest }): ReactNode {
  const { idempotency } = useMetadata().features;
  const { error, report, isCancelled } = write;
  if (isUnknown(write)) {
    const advice = idempotency
      ? 'Try again: they will not be stored twice.'
      : 'Look at the list before you import this file again.';
    return <Alert type="warning" showIcon message={`${UNKNOWN} ${advice}`} />;
  }
  if (isCancelled && error)
    return <Alert type="info" showIcon message="The import was cancelled. Nothing was stored." />;
  if (isCancelled && report)
    return <Alert type="warning" showIcon message="The import had already ended, so it could not be cancelled." />;
  return error && <Alert type="error" showIcon message={messageOf(error)} />;
}

function hasChangedOnDisk(error: Error | null): boolean {
  return error !== null && failureOf(error).code === FILE_CHANGED;
}

/** A failure of the server or of the network may have come after the commit. So may the attempt before a refused retry. */
function isUnknown({ error, isRetry }: ImportRequest): boolean {
  if (error === null || hasChangedOnDisk(error)) return false;
  // Only an import that the server has carried out anew gets a 400, which then is its cancellation.
  return isTransient(error) || (isRetry && failureOf(error).statusCode !== 400);
}

/** A dry run stores nothing, whatever became of its answer. */
function checkFailureOf(error: Error): string {
  return failureOf(error).code === 'unknown_result' ? 'The check got no answer. Nothing was stored.' : messageOf(error);
}
