import { useState } from "preact/hooks";
import { IconButton } from "./button.js";

const NAME = "threadbox.theme";
const root = document.documentElement;

root.dataset.theme = localStorage.getItem(NAME) ?? "system";

function systemTheme(): string {
  return matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
}

export function ThemeButton() {
  const [theme, setTheme] = useState(() => (root.dataset.theme === "system" ? systemTheme() : root.dataset.theme));
  const other = theme === "dark" ? "light" : "dark";
  const toggle = (): void => {
    // Going back to the system's theme means following it again.
    root.dataset.theme = other === systemTheme() ? "system" : other;
    localStorage.setItem(NAME, root.dataset.theme);
    setTheme(other);
  };
  return <IconButton icon={other === "dark" ? "moon" : "sun"} label={`Use the ${other} theme`} onClick={toggle} />;
}
