import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { Icon } from "./icon.js";

interface Props {
  kind: string;
  summary: ComponentChildren;
  /** Drawn only while it is open. */
  children: ComponentChildren;
}

export function Disclosure({ kind, summary, children }: Props) {
  const [isOpen, setOpen] = useState(false);
  return (
    <details class={kind} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <Icon name="chevron" />
        {summary}
      </summary>
      {isOpen && <div class="disclosed">{children}</div>}
    </details>
  );
}
