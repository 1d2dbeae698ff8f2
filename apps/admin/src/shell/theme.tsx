import { MoonOutlined, SunOutlined } from '@ant-design/icons';
import { App, Button, ConfigProvider, theme, type ThemeConfig } from 'antd';
import { createContext, type ReactNode, use, useLayoutEffect } from 'react';
import { useStored } from './use-stored.js';

const shared = {
  motion: !matchMedia('(prefers-reduced-motion: reduce)').matches,
  borderRadius: 8,
  fontFamily: 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, sans-serif',
};

const THEMES: Record<'light' | 'dark', ThemeConfig> = {
  light: {
    token: {
      ...shared,
      colorPrimary: '#4f46e5',
      colorInfo: '#4f46e5',
      colorBgLayout: '#f6f7f9',
      colorTextDescription: '#667085',
    },
  },
  dark: {
    algorithm: theme.darkAlgorithm,
    token: {
      ...shared,
      colorPrimary: '#6d6af8',
      colorInfo: '#6d6af8',
      colorLink: '#b4bcff',
      colorBgLayout: '#0e0f13',
      colorBgContainer: '#17181d',
      colorBgElevated: '#212229',
      colorTextDescription: '#9a9fad',
    },
    components: { Tabs: { itemSelectedColor: '#b4bcff' } },
  },
};

const ModeContext = createContext({ dark: false, toggle: (): void => {} });

/** Follows the system until the user chooses. */
export function Theme({ children }: { children: ReactNode }): ReactNode {
  const [chosen, choose] = useStored('theme');
  const dark = chosen ? chosen === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  const mode = dark ? 'dark' : 'light';
  useLayoutEffect(() => {
    document.documentElement.style.colorScheme = mode;
  }, [mode]);

  return (
    <ModeContext value={{ dark, toggle: () => choose(dark ? 'light' : 'dark') }}>
      <ConfigProvider theme={{ ...THEMES[mode], cssVar: true, hashed: false }}>
        <App className="app">{children}</App>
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
