import { Icon, type IconName } from "./icon.js";

interface Props {
  label: string;
  icon?: IconName;
  used: number;
  limit: number;
  format(amount: number): string;
}

/** An amount against its limit. */
export function Meter({ label, icon, used, limit, format }: Props) {
  const share = Math.min(used / limit, 1);
  return (
    <span class="meter" title={label}>
      {icon && <Icon name={icon} />}
      <span>
        <span class="unseen">{label}: </span>
        <b>{format(used)}</b> of {format(limit)}
      </span>
      <span class={`track ${share > 0.9 ? "bad" : share > 0.7 ? "warn" : ""}`}>
        <span style={{ width: `${share * 100}%` }} />
      </span>
    </span>
  );
}
