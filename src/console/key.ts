const NAME = "threadbox.key";

/** Moves a sign-in link's key out of the address bar. It dies with the service, so every tab may share it. */
function takeKeyFromLink(): void {
  const key = /^#key=([\w-]+)$/.exec(location.hash)?.[1];
  if (!key) return;
  history.replaceState(null, "", location.pathname);
  forgetKey();
  localStorage.setItem(NAME, key);
}

export function currentKey(): string | null {
  takeKeyFromLink();
  return sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME);
}

/** A typed key may last for years, so it is kept only until the tab closes. */
export function keepTypedKey(key: string): void {
  sessionStorage.setItem(NAME, key);
}

export function forgetKey(): void {
  sessionStorage.removeItem(NAME);
  localStorage.removeItem(NAME);
}
