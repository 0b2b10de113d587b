import type { ComponentChildren } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import type { Paged } from "../api/loading.js";
import { Button, IconButton } from "./button.js";
import { Await } from "./states.js";

const NEAR_END_PX = 60;

export interface Drawer {
  /** In a narrow window a pane is hidden until it is opened. */
  isOpen: boolean;
  onClose(): void;
}

interface PaneProps extends Drawer {
  title: string;
  side: "left" | "right";
  action?: ComponentChildren;
  children: ComponentChildren;
}

export function Pane({ title, side, action, isOpen, onClose, children }: PaneProps) {
  const pane = useRef<HTMLElement>(null);
  useEffect(() => {
    if (!isOpen) return;
    const opener = document.activeElement as HTMLElement | null;
    pane.current?.querySelector("button")?.focus();
    return () => opener?.focus();
  }, [isOpen]);
  return (
    <aside
      ref={pane}
      class={`pane ${side} ${isOpen ? "open" : ""}`}
      aria-label={title}
      onKeyDown={({ key }) => key === "Escape" && onClose()}
    >
      <header>
        <h2 class="grow">{title}</h2>
        {action}
        <IconButton icon="close" kind="pane-toggle" label={`Close ${title}`} onClick={onClose} />
      </header>
      <div class="pane-body">{children}</div>
    </aside>
  );
}

interface LinkProps {
  href: string;
  title: string;
  detail: string;
  isCurrent: boolean;
  onClick(): void;
}

export function PaneLink({ title, detail, isCurrent, ...link }: LinkProps) {
  return (
    <a class="pane-link" aria-current={isCurrent ? "page" : undefined} title={title} {...link}>
      <span class="clip">{title}</span>
      <span class="clip muted small">{detail}</span>
    </a>
  );
}

export function PagedList<Item>({ list, children }: { list: Paged<Item>; children(items: Item[]): ComponentChildren }) {
  return (
    <Await value={list}>
      {({ data, has_more }) => (
        <>
          {children(data)}
          {has_more && (
            <Button kind="quiet" onClick={list.more}>
              Show older
            </Button>
          )}
        </>
      )}
    </Await>
  );
}

/** Keeps its end in view as it grows, unless the reader has scrolled up. A change of `pin` goes back to the end. */
export function Feed({ pin, children }: { pin: unknown; children: ComponentChildren }) {
  const frame = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const box = frame.current as HTMLDivElement;
    let isFollowing = true;
    let lastTop = 0;
    // What the reader has just unfolded is not pushed out of view.
    let unfolded: HTMLElement | null | undefined;
    const noteClick = ({ target }: Event): void => {
      unfolded = (target as Element).closest("summary, .quiet")?.closest<HTMLElement>(".card");
    };
    const noteScroll = (): void => {
      if (box.scrollHeight - box.scrollTop - box.clientHeight < NEAR_END_PX) isFollowing = true;
      else if (box.scrollTop < lastTop) isFollowing = false;
      if (unfolded && box.scrollTop > Math.max(lastTop, unfolded.offsetTop)) unfolded = undefined;
      lastTop = box.scrollTop;
    };
    const growth = new ResizeObserver(() => {
      if (isFollowing) box.scrollTo({ top: unfolded ? Math.max(unfolded.offsetTop, box.scrollTop) : box.scrollHeight });
    });
    growth.observe(box.firstElementChild as Element);
    box.addEventListener("scroll", noteScroll);
    box.addEventListener("click", noteClick);
    return () => {
      growth.disconnect();
      box.removeEventListener("click", noteClick);
      box.removeEventListener("scroll", noteScroll);
    };
  }, [pin]);
  return (
    <div class="scroll" ref={frame}>
      <div class="column">{children}</div>
    </div>
  );
}
