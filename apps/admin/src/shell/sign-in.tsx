import { useLogin } from '@refinedev/core';
import { useMutation } from '@tanstack/react-query';
import { Alert, Button, Flex, Form, Input } from 'antd';
import { capitalCase } from 'change-case';
import type { ApiMetadata } from 'nestjs-refine/client';
import { type ReactNode, useEffect } from 'react';
import { messageOf } from '../api/errors.js';
import { pastedToken } from '../api/pasted-token.js';
import { restartReason } from '../api/session.js';
import { Brand } from './brand.js';
import { ThemeSwitch } from './theme.js';

interface SignInProps {
  /** Absent when the API refuses even that to a stranger. */
  metadata?: ApiMetadata;
  /** Whether this tab has had a session, whose pages are waiting. */
  hasEnded: boolean;
  /** Asks the API again, and says whether it now knows the caller. */
  enter: () => Promise<boolean>;
}

const ENDED = 'Your session has ended. Sign in again to go on where you were, with anything that you had typed.';
const REQUIRED = [{ required: true, message: '${label} is required' }];

export function SignIn({ metadata, hasEnded, enter }: SignInProps): ReactNode {
  const { title = 'Admin', features } = metadata ?? {};
  const notice = hasEnded ? ENDED : restartReason === 'signed-out' && 'You have signed out.';
  const { mutateAsync: login } = useLogin();
  useEffect(() => {
    const earlier = document.title;
    document.title = `Sign in · ${title}`;
    return () => void (document.title = earlier);
  }, [title]);

  const { mutate, error, isPending } = useMutation({
    mutationFn: async (credentials: Record<string, string>) => {
      if (!features?.login) pastedToken.set(credentials.token!);
      else {
        const captcha = features?.captcha ? await (await import('./captcha.js')).solveCaptcha() : undefined;
        const { error: refusal } = await login({ ...credentials, captcha });
        if (refusal) throw refusal as Error;
      }
      if (await enter()) return;
      pastedToken.forget();
      throw Object.assign(new Error('The API did not accept this token'), { statusCode: 401 });
    },
  });

  return (
    <div className="panel sign-in">
      <Flex align="center">
        <Brand title={title} />
        <ThemeSwitch />
      </Flex>
      <h1>Sign in</h1>
      {notice && !error && <Alert className="spaced" role="status" type="info" showIcon message={notice} />}
      {error && <Alert className="spaced" type="error" showIcon message={messageOf(error)} />}
      <Form<Record<string, string>>
        name="sign-in"
        layout="vertical"
        size="large"
        requiredMark={false}
        onFinish={(values) => mutate(values)}
      >
        {features?.login ? (
          features.loginFields.map((name, index) => (
            <Form.Item key={name} name={name} label={capitalCase(name)} rules={REQUIRED}>
              {/pass|secret|pin$/i.test(name) ? (
                <Input.Password autoComplete="current-password" />
              ) : (
                <Input autoComplete={index === 0 ? 'username' : 'off'} autoCapitalize="none" autoFocus={index === 0} />
              )}
            </Form.Item>
          ))
        ) : (
          <Form.Item name="token" label="Access token" rules={REQUIRED}>
            <Input.Password autoComplete="off" autoFocus />
          </Form.Item>
        )}
        <Button type="primary" htmlType="submit" block loading={isPending}>
          Sign in
        </Button>
      </Form>
    </div>
  );
}
