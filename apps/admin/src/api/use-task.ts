import { useOnError } from '@refinedev/core';
import { useQueryClient } from '@tanstack/react-query';
import { App } from 'antd';
import { useState } from 'react';
import { messageOf } from './errors.js';

interface Task {
  /** Runs `work`, and tells the user how it went. It never rejects. */
  run: (work: () => Promise<unknown>, success?: string) => Promise<void>;
  running: boolean;
}

export function useTask(): Task {
  const { message } = App.useApp();
  const { mutate: onError } = useOnError();
  const [running, setRunning] = useState(false);

  async function run(work: () => Promise<unknown>, success?: string): Promise<void> {
    setRunning(true);
    try {
      await work();
      if (success) void message.success(success);
    } catch (error) {
      onError(error);
      void message.error(messageOf(error), 8);
    } finally {
      setRunning(false);
    }
  }
  return { run, running };
}

/** Reads everything on the page again, after a write that Refine does not know of. */
export function useRefresh(): () => Promise<void> {
  const client = useQueryClient();
  return () => client.invalidateQueries({ queryKey: ['data'] });
}
