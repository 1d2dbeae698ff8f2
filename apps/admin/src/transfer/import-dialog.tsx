import { useMutation } from '@tanstack/react-query';
import { Alert, Button, Flex, Modal, Steps } from 'antd';
import type { ResourceMetadata } from 'nestjs-refine/client';
import type { ReactNode } from 'react';
import { messageOf } from '../api/errors.js';
import { useRefresh } from '../api/use-task.js';
import { counted } from '../values/format.js';
import { ImportProgress } from './import-progress.js';
import { ImportReportView } from './import-report.js';
import { ImportSource } from './import-source.js';
import { type ImportChoices, sendImport } from './send-import.js';

const STEPS = [{ title: 'File' }, { title: 'Check' }, { title: 'Import' }];

/** Every file has a dry run first. Nothing is written until the user has seen its result. */
export function ImportDialog({ resource, onClose }: { resource: ResourceMetadata; onClose: () => void }): ReactNode {
  const refresh = useRefresh();
  const check = useMutation({
    mutationFn: (choices: ImportChoices) => sendImport(resource.name, choices, { dryRun: true, atomic: false }),
  });
  const { succeeded = 0, failed = 0 } = check.data?.summary ?? {};
  // A file that was shown as sound goes in whole or not at all.
  const write = useMutation({
    mutationFn: () => sendImport(resource.name, check.variables!, { atomic: failed === 0 }),
    onSettled: () => void refresh(),
  });
  const report = write.data ?? check.data;
  const error = write.error ?? check.error;

  const footer = write.data ? (
    <Button type="primary" onClick={onClose}>
      Done
    </Button>
  ) : (
    <>
      <Button disabled={write.isPending} onClick={onClose}>
        Cancel
      </Button>
      <Button type="primary" disabled={succeeded === 0} loading={write.isPending} onClick={() => write.mutate()}>
        {succeeded === 0 ? 'Import' : `Import ${counted(succeeded, failed > 0 ? 'valid row' : 'row')}`}
      </Button>
    </>
  );

  return (
    <Modal
      open
      title={`Import into ${resource.label}`}
      width={760}
      footer={footer}
      maskClosable={false}
      closable={!write.isPending}
      keyboard={!write.isPending}
      onCancel={onClose}
    >
      <Flex vertical gap={16} className="import">
        <Steps
          size="small"
          responsive={false}
          items={STEPS}
          current={write.data ? 3 : write.isPending ? 2 : check.isIdle ? 0 : 1}
        />
        {!write.data && (
          <ImportSource
            resource={resource}
            choices={check.variables}
            disabled={write.isPending}
            onChange={(choices) => {
              write.reset();
              check.mutate(choices);
            }}
          />
        )}
        {check.isPending && <ImportProgress label={`Checking ${check.variables.file.name}`} />}
        {write.isPending && <ImportProgress label={`Importing ${counted(succeeded, 'row')}`} />}
        {error && <Alert type="error" showIcon message={messageOf(error)} />}
        {report && !write.isPending && (
          <ImportReportView resource={resource} report={report} written={write.isSuccess} />
        )}
      </Flex>
    </Modal>
  );
}
