import type { ComponentChildren } from "preact";
import type { Loaded } from "../api/loading.js";
import { Button } from "./button.js";
import { Icon, type IconName } from "./icon.js";

export type Tone = "good" | "warn" | "bad" | "busy" | "plain";

interface Parent {
  children?: ComponentChildren;
}

export function Badge({ tone, children }: Parent & { tone: Tone }) {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Notice({
  tone,
  icon,
  action,
  children,
}: Parent & { tone: Tone; icon?: IconName; action?: ComponentChildren }) {
  return (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon name={icon ?? "alert"} />
      <div class="grow">{children}</div>
      {action}
    </div>
  );
}

export function Empty({ icon, title, children }: Parent & { icon: IconName; title: string }) {
  return (
    <div class="empty">
      <span class="emblem">
        <Icon name={icon} />
      </span>
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Busy({ children }: Parent) {
  return (
    <span class="working" role="status">
      <span class="spinner" />
      {children}
    </span>
  );
}

export function Failure({ message, onRetry }: { message: string; onRetry?(): void }) {
  return (
    <Notice tone="bad" action={onRetry && <Button onClick={onRetry}>Try again</Button>}>
      {message}
    </Notice>
  );
}

export function Skeleton() {
  return (
    <div class="skeleton" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

/** What was loaded, or else that it is on its way or why it failed. */
export function Await<T>({ value, children }: { value: Loaded<T>; children(data: T): ComponentChildren }) {
  const { data, error, reload } = value;
  return (
    <>
      {error && <Failure message={error} onRetry={reload} />}
      {data !== undefined && children(data)}
      {data === undefined && !error && <Skeleton />}
    </>
  );
}
