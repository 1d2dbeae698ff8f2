import { MenuOutlined } from '@ant-design/icons';
import { App, Button, Drawer } from 'antd';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import { Outlet, useLocation } from 'react-router';
import { useMetadata } from '../api/metadata.js';
import { pastedToken } from '../api/pasted-token.js';
import { restartReason } from '../api/session.js';
import { Account, SignOutButton } from './account.js';
import { Brand } from './brand.js';
import { Navigation } from './navigation.js';
import { OwnHistory } from './own-history.js';
import { ThemeSwitch } from './theme.js';
import { useFocusRecovery } from './use-focus-recovery.js';

export function Layout(): ReactNode {
  const { title, features, caller } = useMetadata();
  const [menuOpen, setMenuOpen] = useState(false);
  const main = useRef<HTMLElement>(null);
  const { pathname } = useLocation();
  const { message } = App.useApp();
  useFocusRecovery();
  useEffect(() => {
    if (restartReason === 'replaced') void message.info('The account has changed, so this tab has started afresh', 8);
  }, [message]);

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
        <div className="header-names">
          <Brand title={title} />
          {caller && <Account caller={caller} />}
        </div>
        <ThemeSwitch />
        {(features.login || pastedToken.isHeld()) && <SignOutButton />}
      </header>
      <aside>
        <Navigation label="Resources" />
      </aside>
      <Drawer
        title="Menu"
        placement="left"
        width={280}
        open={menuOpen}
        onClose={() => setMenuOpen(false)}
        destroyOnHidden
      >
        <Navigation label="Menu" onChoose={() => setMenuOpen(false)} />
      </Drawer>
      <main ref={main} tabIndex={-1}>
        <OwnHistory>
          <Outlet />
        </OwnHistory>
      </main>
    </div>
  );
}
