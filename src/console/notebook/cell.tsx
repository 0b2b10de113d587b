import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { useRepeated } from "../api/loading.js";
import { cellOf, type Limits, type Step } from "../api/types.js";
import { Button, IconButton } from "../ui/button.js";
import { Code } from "../ui/code.js";
import { FileChip } from "../ui/files.js";
import { formatDuration, formatSize, workspaceName } from "../ui/format.js";
import { Meter } from "../ui/meter.js";
import { Outcome } from "../ui/outcome.js";
import { Outputs } from "../ui/outputs.js";
import { Busy, Notice } from "../ui/states.js";
import type { Pending } from "./cells.js";

const FILES_SHOWN = 12;
const FOLD_PAST_LINES = 14;

export interface CellActions {
  onRun(cell: Pending): void;
  onEdit(cell: Pending): void;
  onStop(waiting?: Pending): void;
}

function Frame({ cell, actions, children }: { cell: Pending; actions: CellActions; children: ComponentChildren }) {
  const lines = cell.code.trimEnd().split("\n").length;
  const [isFolded, setFolded] = useState(true);
  const canFold = lines > FOLD_PAST_LINES;
  return (
    <article class="cell card" aria-label="Cell">
      <div class={`cell-input ${canFold && isFolded ? "folded" : ""}`}>
        <Code {...cell} />
        <div class="cell-actions">
          {cell.language === "bash" && <span class="muted small">bash</span>}
          <IconButton icon="edit" label="Edit a copy" onClick={() => actions.onEdit(cell)} />
          <IconButton icon="play" label="Run again" onClick={() => actions.onRun(cell)} />
        </div>
        {canFold && (
          <Button kind="quiet" onClick={() => setFolded(!isFolded)}>
            {isFolded ? `Show all ${lines} lines` : "Show fewer lines"}
          </Button>
        )}
      </div>
      {children}
    </article>
  );
}

function Progress({ words, since, onStop }: { words: string; since?: number; onStop(): void }) {
  const [now, setNow] = useState(Date.now);
  useRepeated(async () => setNow(Date.now()), since && 1000);
  const seconds = since ? Math.floor(now / 1000 - since) : 0;
  return (
    <footer>
      <Busy>{words}</Busy>
      <span class="grow">{seconds > 1 && formatDuration(seconds * 1000)}</span>
      <Button icon="stop" onClick={onStop}>
        Stop
      </Button>
    </footer>
  );
}

export function StepCell({ step, limits, actions }: { step: Step; limits?: Limits; actions: CellActions }) {
  const { input, outputs } = cellOf(step);
  const { execution, language } = step;
  const files = execution?.files ?? [];
  return (
    <Frame cell={{ code: input, language }} actions={actions}>
      <Outputs outputs={outputs} />
      {files.length > 0 && (
        <div class="row cell-files">
          {files.slice(0, FILES_SHOWN).map(({ id, path, bytes }) => (
            <FileChip key={id} id={id} name={workspaceName(path)} bytes={bytes} />
          ))}
          {files.length > FILES_SHOWN && <span class="muted small">and {files.length - FILES_SHOWN} more</span>}
        </div>
      )}
      {!execution && <Progress words="Running" since={step.created_at} onStop={() => actions.onStop()} />}
      {execution && (
        <footer>
          <Outcome step={step} />
          {limits && (
            <span class="row usage">
              <Meter
                label="Time"
                icon="clock"
                used={execution.duration_ms}
                limit={limits.timeout_seconds * 1000}
                format={formatDuration}
              />
              <Meter
                label="Peak memory"
                icon="memory"
                used={execution.peak_memory_bytes}
                limit={limits.memory_bytes}
                format={formatSize}
              />
            </span>
          )}
        </footer>
      )}
    </Frame>
  );
}

export function PendingCell({ cell, actions, onDismiss }: { cell: Pending; actions: CellActions; onDismiss(): void }) {
  return (
    <Frame cell={cell} actions={actions}>
      {cell.error ? (
        <Notice tone="bad" action={<IconButton icon="close" label="Dismiss" onClick={onDismiss} />}>
          {cell.error}
        </Notice>
      ) : (
        <Progress words="Waiting for the sandbox" onStop={() => actions.onStop(cell)} />
      )}
    </Frame>
  );
}
