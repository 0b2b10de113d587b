import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { Api, ApiContext } from "./api/client.js";
import { currentKey, forgetKey, keepTypedKey } from "./key.js";
import logo from "./logo.svg";
import { NotebookView } from "./notebook/view.js";
import { PlaygroundView } from "./playground/view.js";
import { ReferenceView } from "./reference/view.js";
import { currentRoute, linkTo, type View } from "./route.js";
import { SandboxesView } from "./sandboxes/view.js";
import { SignIn } from "./sign-in.js";
import { IconButton } from "./ui/button.js";
import { Icon } from "./ui/icon.js";
import { ThemeButton } from "./ui/theme.js";
import { Toasts } from "./ui/toasts.js";

const VIEWS: { id: View; title: string; Page(props: { ids: string[] }): JSX.Element | null }[] = [
  { id: "notebook", title: "Notebook", Page: NotebookView },
  { id: "playground", title: "Playground", Page: PlaygroundView },
  { id: "sandboxes", title: "Sandboxes", Page: SandboxesView },
  { id: "reference", title: "API reference", Page: ReferenceView },
];

function Shell({ route: [viewId, ...ids], onSignOut }: { route: string[]; onSignOut(): void }) {
  const view = VIEWS.find(({ id }) => id === viewId) ?? (VIEWS[0] as (typeof VIEWS)[number]);
  useEffect(() => {
    document.title = `${view.title} · threadbox`;
  }, [view]);
  return (
    <div class="shell">
      <button type="button" class="button skip" onClick={() => document.querySelector("main")?.focus()}>
        Skip to content
      </button>
      <header class="top">
        <span class="brand">
          <img src={logo} alt="" width={24} height={24} />
          <span>threadbox</span>
        </span>
        <nav aria-label="Views">
          {VIEWS.map(({ id, title }) => (
            <a key={id} href={linkTo(id)} aria-current={id === view.id ? "page" : undefined}>
              <Icon name={id} />
              <span>{title}</span>
            </a>
          ))}
        </nav>
        <ThemeButton />
        <IconButton icon="signOut" label="Sign out" onClick={onSignOut} />
      </header>
      <Toasts>
        <view.Page ids={ids} />
      </Toasts>
    </div>
  );
}

export function App() {
  const [key, setKey] = useState(currentKey);
  const [route, setRoute] = useState(currentRoute);
  const [wasRefused, setRefused] = useState(false);

  useEffect(() => {
    const follow = (): void => {
      setKey(currentKey());
      setRoute(currentRoute());
    };
    // The first view may have redirected before this listens.
    follow();
    addEventListener("hashchange", follow);
    addEventListener("storage", follow);
    return () => {
      removeEventListener("hashchange", follow);
      removeEventListener("storage", follow);
    };
  }, []);

  const api = useMemo(() => {
    if (!key) return undefined;
    return new Api(key, () => {
      // Another tab may have stored a newer key meanwhile.
      if (currentKey() === key) forgetKey();
      setRefused(true);
      setKey(currentKey());
    });
  }, [key]);

  if (!api) {
    const signIn = (typed: string): void => {
      keepTypedKey(typed);
      setKey(typed);
    };
    return <SignIn wasRefused={wasRefused} onKey={signIn} />;
  }
  const signOut = (): void => {
    forgetKey();
    sessionStorage.clear();
    setRefused(false);
    setKey(null);
  };
  return (
    <ApiContext.Provider value={api}>
      <Shell key={key} route={route} onSignOut={signOut} />
    </ApiContext.Provider>
  );
}
