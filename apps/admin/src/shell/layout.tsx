import { MenuOutlined } from '@ant-design/icons';
import { Button, Drawer } from 'antd';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import { Outlet, useLocation } from 'react-router';
import { useMetadata } from '../api/metadata.js';
import { pastedToken } from '../api/pasted-token.js';
import { Account } from './account.js';
import { Brand } from './brand.js';
import { Navigation } from './navigation.js';
import { ThemeSwitch } from './theme.js';

export function Layout(): ReactNode {
  const { title, features } = useMetadata();
  const [menuOpen, setMenuOpen] = useState(false);
  const main = useRef<HTMLElement>(null);
  const { pathname } = useLocation();

  // A new page starts at its top, for the eye and for the keyboard.
  const shown = useRef(pathname);
  useEffect(() => {
    if (shown.current === pathname) return;
    shown.current = pathname;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [pathname]);

  return (
    <div className="layout">
      <Button className="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </Button>
      <header>
        <Button
          className="menu-button"
          type="text"
          aria-label="Open the menu"
          icon={<MenuOutlined />}
          onClick={() => setMenuOpen(true)}
        />
        <Brand title={title} />
        <ThemeSwitch />
        {(features.login || pastedToken.isHeld()) && <Account />}
      </header>
      <aside>
        <Navigation />
      </aside>
      <Drawer
        title="Menu"
        placement="left"
        width={280}
        open={menuOpen}
        onClose={() => setMenuOpen(false)}
        destroyOnHidden
      >
        <Navigation onChoose={() => setMenuOpen(false)} />
      </Drawer>
      <main ref={main} tabIndex={-1}>
        <Outlet />
      </main>
    </div>
  );
}
