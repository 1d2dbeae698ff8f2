import { PaperClipOutlined } from '@ant-design/icons';
import { Button } from 'antd';
import { type ReactNode, useCallback, useState } from 'react';
import { saveAs } from '../api/download.js';
import { failureOf } from '../api/errors.js';
import { request } from '../api/providers.js';
import { useTask } from '../api/use-task.js';
import { formatSize } from './format.js';
import { type FileInfo, filePath, useFileInfo, usePicture } from './use-file.js';

/** The types that every browser draws. */
const PICTURE = /^image\/(a?png|jpeg|gif|webp|avif|bmp|x-icon|svg\+xml)$/;

/** A file's name, which downloads it, with its size and its picture if it is one. `compact` keeps to one line. */
export function FileLink({ id, compact }: { id: string; compact?: boolean }): ReactNode {
  const { run, running } = useTask();
  const { data: file, error } = useFileInfo(id);
  if (error && failureOf(error).statusCode === 404)
    return <span className="muted">A file that is no longer there</span>;

  const isPicture = file !== undefined && PICTURE.test(file.type);
  const download = async (): Promise<void> => saveAs(await request(filePath(id)), id);
  return (
    <span className={compact ? 'file compact' : 'file'}>
      {isPicture && <Picture file={file} />}
      <span className="file-name">
        <Button
          type="link"
          size="small"
          title={file?.name}
          icon={!isPicture && <PaperClipOutlined aria-hidden />}
          loading={running}
          onClick={() => void run(download)}
        >
          <span className="clipped">{file?.name ?? 'Download'}</span>
        </Button>
        {file && <span className="muted">{formatSize(file.size)}</span>}
      </span>
    </span>
  );
}

/** Loads once it is on the screen, as a table may hold many large ones. */
function Picture({ file }: { file: FileInfo }): ReactNode {
  const [isSeen, setSeen] = useState(false);
  const source = usePicture(file.id, isSeen);
  const watch = useCallback((frame: HTMLElement) => {
    const observer = new IntersectionObserver(
      (entries) => entries.some((entry) => entry.isIntersecting) && setSeen(true),
    );
    observer.observe(frame);
    return () => observer.disconnect();
  }, []);
  return (
    <span ref={watch} className="file-picture">
      {source && <img src={source} alt={`Preview of ${file.name}`} />}
    </span>
  );
}
