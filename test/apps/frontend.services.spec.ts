import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Demo, startDemo, useDemoStorage } from '../support/demo.js';
import { root } from '../support/manual.js';
import { useProject } from './cli/project.js';

describe('the types of the example front end', () => {
  let demo: Demo;
  useDemoStorage();
  const project = useProject();
  beforeAll(async () => void (demo = await startDemo()));
  afterAll(() => demo?.close());

  it('are those of the demo', async () => {
    const { token } = await demo.signIn('admin');
    const file = join(root, 'apps/frontend/src/api.ts');
    const outcome = await project.run('types', `${demo.url}/api`, '--token', token, '--out', file, '--check');
    expect(outcome).toEqual({ code: 0, stdout: `${file} is up to date.\n`, stderr: '' });
  });
});
