import { MoonOutlined, SunOutlined } from '@ant-design/icons';
import { App, Button, ConfigProvider, theme, type ThemeConfig } from 'antd';
import { createContext, type ReactNode, use, useLayoutEffect, useSyncExternalStore } from 'react';
import { useStored } from './use-stored.js';

const shared = {
  motion: !matchMedia('(prefers-reduced-motion: reduce)').matches,
  borderRadius: 8,
  fontFamily: 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, sans-serif',
};

/** A screen reader hears what appears there. */
const MESSAGES = { getContainer: (): HTMLElement => document.getElementById('messages')! };

/** Text has a contrast of at least 4.5 to 1, under the pointer too, which Ant Design's own shades do not give. */
const THEMES: Record<'light' | 'dark', ThemeConfig> = {
  light: {
    token: {
      ...shared,
      colorPrimary: '#4f46e5',
      colorPrimaryHover: '#4338ca',
      colorPrimaryTextHover: '#4338ca',
      colorInfo: '#4f46e5',
      colorLinkHover: '#3730a3',
      colorError: '#cf1322',
      colorErrorHover: '#a8071a',
      colorErrorBg: '#fff2f0',
      colorBgLayout: '#f6f7f9',
      colorTextDescription: '#667085',
      colorTextPlaceholder: '#6f7787',
    },
  },
  dark: {
    algorithm: theme.darkAlgorithm,
    token: {
      ...shared,
      colorPrimary: '#6d6af8',
      colorInfo: '#6d6af8',
      colorLink: '#b4bcff',
      colorLinkHover: '#d6dbff',
      colorError: '#ff8f8f',
      colorBgLayout: '#0e0f13',
      colorBgContainer: '#17181d',
      colorBgElevated: '#212229',
      colorTextDescription: '#9a9fad',
      colorTextPlaceholder: '#8a8f9c',
    },
    components: {
      Button: {
        colorPrimaryHover: '#524fc4',
        defaultHoverColor: '#b4bcff',
        defaultHoverBorderColor: '#b4bcff',
        dangerColor: '#0e0f13',
      },
      Pagination: { itemActiveColor: '#b4bcff' },
      Tabs: { itemSelectedColor: '#b4bcff' },
    },
  },
};

const ModeContext = createContext({ dark: false, toggle: (): void => {} });

const systemIsDark = matchMedia('(prefers-color-scheme: dark)');

function watchSystem(onChange: () => void): () => void {
  systemIsDark.addEventListener('change', onChange);
  return () => systemIsDark.removeEventListener('change', onChange);
}

/** Follows the system until the user chooses. */
export function Theme({ children }: { children: ReactNode }): ReactNode {
  const [chosen, choose] = useStored('theme');
  const prefersDark = useSyncExternalStore(watchSystem, () => systemIsDark.matches);
  const dark = chosen ? chosen === 'dark' : prefersDark;
  const mode = dark ? 'dark' : 'light';
  useLayoutEffect(() => {
    document.documentElement.style.colorScheme = mode;
  }, [mode]);

  return (
    <ModeContext value={{ dark, toggle: () => choose(dark ? 'light' : 'dark') }}>
      {/* A virtual list shows a screen reader only three of its options. */}
      <ConfigProvider virtual={false} theme={{ ...THEMES[mode], cssVar: true, hashed: false }}>
        <App className="app" message={MESSAGES}>
          {children}
        </App>
      </ConfigProvider>
    </ModeContext>
  );
}

export function ThemeSwitch(): ReactNode {
  const { dark, toggle } = use(ModeContext);
  const label = dark ? 'Switch to light mode' : 'Switch to dark mode';
  return (
    <Button
      type="text"
      aria-label={label}
      title={label}
      icon={dark ? <SunOutlined /> : <MoonOutlined />}
      onClick={toggle}
    />
  );
}
