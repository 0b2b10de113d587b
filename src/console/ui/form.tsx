import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../errors.js";
import { Button } from "./button.js";
import { Notice } from "./states.js";

export interface FormProps {
  /** The words on the submit button. */
  action: string;
  isDestructive?: boolean;
  onSubmit(): Promise<unknown>;
  onCancel?(): void;
  children: ComponentChildren;
}

/** A form that shows why it was refused, and keeps what was typed. */
export function Form({ action, isDestructive, onSubmit, onCancel, children }: FormProps) {
  const [isBusy, setBusy] = useState(false);
  const [error, setError] = useState<string>();
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => void form.current?.querySelector("[role=alert]")?.scrollIntoView({ block: "nearest" }), [error]);
  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (isBusy) return;
    setBusy(true);
    setError(undefined);
    await onSubmit().catch((cause) => setError(messageOf(cause)));
    setBusy(false);
  };
  return (
    <form ref={form} class="form" onSubmit={submit}>
      {children}
      {error && <Notice tone="bad">{error}</Notice>}
      <div class="form-actions">
        {onCancel && <Button onClick={onCancel}>Cancel</Button>}
        <button type="submit" class={`button ${isDestructive ? "danger" : "primary"}`} aria-disabled={isBusy}>
          {isBusy && <span class="spinner" />}
          {action}
        </button>
      </div>
    </form>
  );
}
