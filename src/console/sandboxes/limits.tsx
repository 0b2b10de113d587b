import type { Limits } from "../api/types.js";
import { formatDuration, formatSize } from "../ui/format.js";

export function LimitTiles({ limits }: { limits: Limits }) {
  const seconds = (amount: number): string => formatDuration(amount * 1000);
  const tiles = [
    [
      "Cell time",
      seconds(limits.timeout_seconds),
      `up to ${seconds(limits.max_timeout_seconds)} on request`,
      "--timeout",
    ],
    ["Memory", formatSize(limits.memory_bytes), "with no swap", "--memory"],
    [
      "Storage",
      formatSize(limits.storage_bytes),
      `in up to ${limits.max_files.toLocaleString("en")} files`,
      "--storage",
    ],
    ["CPUs", limits.cpus, "throttled past this", "--cpus"],
    ["Processes", limits.processes, "threads included", "--processes"],
    ["Output", formatSize(limits.max_output_bytes), `and ${limits.max_images} images a cell`, "--max-output"],
    ["Idle time", seconds(limits.idle_seconds), "then saved and removed", "--idle"],
    ["Network", "None", "nothing in or out"],
  ];
  return (
    <dl class="tiles">
      {tiles.map(([name, value, note, flag]) => (
        <div key={name} class="card">
          <dt>
            {name} {flag && <code>{flag}</code>}
          </dt>
          <dd>
            <b>{value}</b>
            <span class="muted small">{note}</span>
          </dd>
        </div>
      ))}
    </dl>
  );
}
