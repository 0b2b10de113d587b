import { useApi } from "../api/client.js";
import { useLoaded, usePaged } from "../api/loading.js";
import { cellOf, type Sandbox, type SandboxList, type Step } from "../api/types.js";
import { linkTo } from "../route.js";
import { formatAge, formatDuration, formatSize, gistOf } from "../ui/format.js";
import { Meter } from "../ui/meter.js";
import { Outcome } from "../ui/outcome.js";
import { PagedList } from "../ui/panes.js";
import { SandboxState } from "../ui/sandbox-state.js";
import { Await, Empty } from "../ui/states.js";
import { Table } from "../ui/table.js";
import { LimitTiles } from "./limits.js";

const REFRESH_MS = 3000;

function threadLink({ thread_id }: { thread_id: string }) {
  return (
    <a class="clip" href={linkTo("notebook", thread_id)} title={thread_id}>
      {thread_id}
    </a>
  );
}

function LiveSandboxes({ sandboxes }: { sandboxes: Sandbox[] }) {
  if (sandboxes.length === 0) {
    return (
      <Empty icon="sandboxes" title="No sandbox is live">
        <p>
          A thread gets one with its first cell. <a href={linkTo("notebook")}>Run a cell</a> and it shows here.
        </p>
      </Empty>
    );
  }
  return (
    <Table
      label="Live sandboxes"
      rows={sandboxes}
      keyOf={({ thread_id }) => thread_id}
      columns={{
        Thread: threadLink,
        State: ({ state }) => <SandboxState state={state} />,
        Memory: ({ usage, limits }) => (
          <Meter label="Memory" used={usage.memory_bytes} limit={limits.memory_bytes} format={formatSize} />
        ),
        Storage: ({ usage, limits }) => (
          <Meter label="Storage" used={usage.storage_bytes} limit={limits.storage_bytes} format={formatSize} />
        ),
        Processes: ({ usage, limits }) => `${usage.processes} of ${limits.processes}`,
        "CPU time": ({ usage }) => formatDuration(usage.cpu_seconds * 1000),
        "Last used": ({ last_used_at }) => formatAge(last_used_at),
      }}
    />
  );
}

function RecentExecutions({ steps }: { steps: Step[] }) {
  if (steps.length === 0) {
    return (
      <Empty icon="clock" title="Nothing has run yet">
        <p>Cells from the notebook, from assistants and from the API are all listed here.</p>
      </Empty>
    );
  }
  return (
    <Table
      label="Recent executions"
      rows={steps}
      keyOf={({ id }) => id}
      columns={{
        Thread: threadLink,
        Code: (step) => <code class="clip">{gistOf(cellOf(step).input)}</code>,
        Outcome: (step) => <Outcome step={step} />,
        Time: ({ execution }) => execution && formatDuration(execution.duration_ms),
        "Peak memory": ({ execution }) => execution && formatSize(execution.peak_memory_bytes),
        Started: ({ created_at }) => formatAge(created_at),
      }}
    />
  );
}

export function SandboxesView() {
  const api = useApi();
  const live = useLoaded(() => api.get<SandboxList>("/sandboxes"), [], REFRESH_MS);
  const recent = usePaged<Step>("/executions", 15, REFRESH_MS);
  return (
    <main class="scroll" tabIndex={-1}>
      <div class="column wide">
        <header>
          <h1>Sandboxes</h1>
          <p class="muted">One container for each active thread of your tenant. This page keeps itself up to date.</p>
        </header>
        <Await value={live}>
          {({ data, limits }) => (
            <>
              <h2>Live now</h2>
              <div class="card">
                <LiveSandboxes sandboxes={data} />
              </div>
              <h2>Limits in force</h2>
              <LimitTiles limits={limits} />
            </>
          )}
        </Await>
        <h2>Recent executions</h2>
        <PagedList list={recent}>
          {(steps) => (
            <div class="card">
              <RecentExecutions steps={steps} />
            </div>
          )}
        </PagedList>
      </div>
    </main>
  );
}
