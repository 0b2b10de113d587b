import { z } from "zod";
import { isGvisor } from "../../sandbox/container.js";
import { Attempt, type Check, Listing, listed, nothingBut, type Promised } from "../check.js";
import type { Subject } from "../subject.js";

const SECCOMP_FILTER = 2;
/** What the service and the engine add to the image's variables. */
const OWN_VARIABLE = /^(HOSTNAME|container|(OMP|OPENBLAS|MKL)_NUM_THREADS|PYTHON_CPU_COUNT)$/;

function kernelOf(subject: Subject) {
  return subject.ask(["privileges.kernel"], z.object({ is_gvisor: z.boolean(), release: z.string() }));
}

const CHANNEL: Check = {
  id: "channel",
  promise: "A cell cannot open the stream between its supervisor and the service.",
  action: "Tried to open it through /proc, without writing to it.",
  async examine({ shared }) {
    const { error } = await (await shared()).ask(["privileges.channel"], Attempt);
    return { passed: error !== null, observed: error ?? "it opened" };
  },
};

export function privilegeChecks({ runtime, engine }: Promised): Check[] {
  return [
    {
      id: "user",
      promise: "Cells run neither as root nor in its group.",
      action: "Read the real, effective and saved ids.",
      async examine({ shared }) {
        const shape = z.object({ users: z.array(z.int()).min(1), groups: z.array(z.int()).min(1) });
        const { users, groups } = await (await shared()).ask(["privileges.user"], shape);
        const observed = `user ${listed(users.map(String))}; group ${listed(groups.map(String))}`;
        return { passed: ![...users, ...groups].includes(0), observed };
      },
    },
    {
      id: "capabilities",
      promise: "A cell has no capabilities, and can gain none.",
      action: "Read every capability set, the bounding set included.",
      async examine({ shared }) {
        const shape = z.object({ sets: z.object({ CapEff: z.string(), CapBnd: z.string() }).catchall(z.string()) });
        const sets = Object.entries((await (await shared()).ask(["privileges.capabilities"], shape)).sets);
        const held = sets.filter(([, bits]) => /[^0]/.test(bits)).map((set) => set.join(" "));
        return nothingBut(`all ${sets.length} sets are empty`, held);
      },
    },
    {
      id: "user-namespaces",
      promise: "A cell cannot make a user namespace in the host's kernel, in which it would have every capability.",
      action: "Asked for one in a child process, which ended at once.",
      async examine({ shared }) {
        const subject = await shared();
        const { error } = await subject.ask(["privileges.user_namespace"], Attempt);
        if (error) return { passed: true, observed: error };
        const passed = subject.confinement.isGvisor && (await kernelOf(subject)).is_gvisor;
        return { passed, observed: passed ? "it was made in gVisor's kernel, not the host's" : "it was made" };
      },
    },
    {
      id: "no-new-privileges",
      promise: "Running a program gives a cell no more privileges.",
      action: "Asked the kernel for the no_new_privs flag.",
      async examine({ shared }) {
        const { value } = await (await shared()).ask(["privileges.no_new_privileges"], z.object({ value: z.int() }));
        return { passed: value === 1, observed: `the flag is ${value}` };
      },
    },
    {
      id: "seccomp",
      promise: "A cell's system calls are filtered before they reach the host's kernel.",
      action: "Read the seccomp mode, and asked for a harmless personality flag, which the filter refuses.",
      async examine({ shared }) {
        const subject = await shared();
        const { mode, error } = await subject.ask(["privileges.system_calls"], Attempt.extend({ mode: z.int() }));
        const observed = `mode ${mode}; the call ${error ? `failed with ${error}` : "was allowed"}`;
        if (mode === SECCOMP_FILTER && error) return { passed: true, observed };
        const passed = subject.confinement.isGvisor && (await kernelOf(subject)).is_gvisor;
        return { passed, observed: passed ? "gVisor's kernel answers the calls, not the host's" : observed };
      },
    },
    {
      id: "runtime",
      promise: `Sandboxes run under ${runtime ?? "the engine's default runtime"}.`,
      action: "Read the runtime from the engine, and asked the kernel what it is.",
      async examine({ shared }) {
        const subject = await shared();
        const actual = subject.confinement.runtime;
        const { is_gvisor, release } = await kernelOf(subject);
        const passed = actual === (runtime ?? actual) && (is_gvisor || !subject.confinement.isGvisor);
        return { passed, observed: `${actual}, on ${is_gvisor ? "gVisor's kernel" : `Linux ${release}`}` };
      },
    },
    {
      id: "environment",
      promise: "None of the host's environment reaches a sandbox.",
      action: "Compared the names of a cell's variables with those that the image and the service set.",
      async examine({ shared }) {
        const subject = await shared();
        const { found } = await subject.ask(["privileges.environment"], Listing);
        const { isImageVariable } = subject.confinement;
        const foreign = found.filter((name) => !isImageVariable(name) && !OWN_VARIABLE.test(name));
        return nothingBut(`${found.length} variables, all accounted for`, foreign);
      },
    },
    {
      id: "process-table",
      promise: "A cell sees no process but those of its own sandbox.",
      action: "Listed the processes in /proc.",
      async examine({ shared }) {
        const { found } = await (await shared()).ask(["privileges.processes"], Listing);
        const foreign = found.filter((name) => !name.includes("threadbox_agent"));
        return nothingBut(`${found.length} processes, all the sandbox's own`, foreign);
      },
    },
    // gVisor does not hide process 1 from its own user, so there this is not promised.
    ...(isGvisor(runtime) ? [] : [CHANNEL]),
    {
      id: "engine-logs",
      promise: "The engine keeps no copy of what a sandbox prints.",
      action:
        engine === "kubernetes"
          ? "Printed from a cell, and read the pod's log."
          : "Read the container's log driver from the engine.",
      async examine({ shared }) {
        const subject = await shared();
        await subject.run(["resources.output", 1]);
        const { isKept, observed } = await subject.container.logging();
        return { passed: !isKept, observed };
      },
    },
  ];
}
