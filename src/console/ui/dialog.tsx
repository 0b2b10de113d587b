import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { Form, type FormProps } from "./form.js";

interface Props {
  title: string;
  onClose(): void;
}

/** The browser's own modal dialog, which traps the focus, gives it back, and closes on Escape. */
export function Dialog({ title, onClose, children }: Props & { children(close: () => void): ComponentChildren }) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <h2>{title}</h2>
      {children(() => dialog.current?.close())}
    </dialog>
  );
}

export function FormDialog({ title, onClose, onSubmit, ...form }: Props & FormProps) {
  return (
    <Dialog title={title} onClose={onClose}>
      {(close) => <Form {...form} onCancel={close} onSubmit={() => onSubmit().then(close)} />}
    </Dialog>
  );
}
