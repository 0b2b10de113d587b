import type { ComponentChildren } from "preact";
import { Icon, type IconName } from "./icon.js";

interface Props {
  icon?: IconName;
  disabled?: boolean;
  onClick(): void;
}

export function Button({ icon, kind = "", children, ...rest }: Props & { kind?: string; children: ComponentChildren }) {
  return (
    <button type="button" class={`button ${kind}`} {...rest}>
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

export function IconButton({
  icon,
  label,
  kind = "",
  ...rest
}: Props & { icon: IconName; label: string; kind?: string }) {
  return (
    <button type="button" class={`icon-button ${kind}`} aria-label={label} title={label} {...rest}>
      <Icon name={icon} />
    </button>
  );
}
