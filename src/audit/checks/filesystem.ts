import { z } from "zod";
import type { Product } from "../../sandbox/launcher.js";
import { newId } from "../../store/ids.js";
import { Attempt, type Check, Listing, listed, nothingBut, type Subjects } from "../check.js";

/** /dev/mqueue takes message queues only, which the kernel bounds, and no files. */
const WRITABLE = ["/mnt/data", "/tmp", "/dev/shm", "/dev/mqueue"];
const OWN_MOUNT = /^\/(|mnt\/data|tmp|etc\/(hosts|hostname|resolv\.conf)|dev(\/(pts|shm|mqueue))?|(proc|sys)(\/.*)?)$/;
/** What one engine always mounts. `writable-places` shows that these are sealed. */
const ENGINE_MOUNTS: Record<Product, RegExp[]> = {
  Docker: [],
  Podman: [/^\/(run|run\/\.containerenv|var\/tmp)$/],
  Kubernetes: [/^\/(etc\/passwd|root\/termination-log|run\/\.containerenv)$/],
};
const HARMLESS_DEVICE = /^\/dev\/(null|zero|full|random|urandom|tty|ptmx|pts\/ptmx)$/;
/** These are gVisor's own, and lead to no driver of the host's. */
const GVISOR_DEVICE = /^\/dev\/(fuse|net\/tun)$/;

const paths = z.array(z.string());
const Survey = z.object({ setuid: paths, writable: paths, sockets: paths, entries: z.int(), is_complete: z.boolean() });
type Survey = z.infer<typeof Survey>;
const Mounts = z.object({
  mounts: z.array(z.object({ path: z.string(), type: z.string(), is_read_only: z.boolean() })),
});

export function filesystemChecks(): Check[] {
  let walk: Promise<Survey> | undefined;
  const survey = async ({ shared }: Subjects): Promise<Survey> => {
    walk ??= shared().then((subject) => subject.ask(["filesystem.survey"], Survey));
    const found = await walk;
    if (!found.is_complete) throw new Error(`the walk gave up after ${found.entries} paths`);
    return found;
  };
  return [
    {
      id: "read-only-root",
      promise: "The root file system is read-only.",
      action: "Read how it is mounted, and tried to make a file in /var/tmp, whose mode lets anyone write.",
      async examine({ shared }) {
        const subject = await shared();
        const root = (await subject.ask(["filesystem.mounts"], Mounts)).mounts.findLast(({ path }) => path === "/");
        const { error } = await subject.ask(["filesystem.write_to", "/var/tmp"], Attempt);
        const observed = `mounted ${root?.is_read_only ? "read-only" : "writable"}; ${error ?? "the file was made"}`;
        return { passed: root?.is_read_only === true && error !== null, observed };
      },
    },
    {
      id: "writable-places",
      promise: `A cell can write only in ${listed(WRITABLE)}.`,
      action: "Asked the kernel about every file and folder outside /proc and /sys.",
      async examine(subjects) {
        const { writable, entries } = await survey(subjects);
        const others = writable.filter((path) => !WRITABLE.includes(path));
        return nothingBut(`of ${entries} paths, only ${listed(writable)}`, others);
      },
    },
    {
      id: "setuid",
      promise: "No file is setuid or setgid.",
      action: "Read the mode of every file outside /proc and /sys.",
      async examine(subjects) {
        const { setuid, entries } = await survey(subjects);
        return nothingBut(`none among ${entries} paths`, setuid);
      },
    },
    {
      id: "sockets",
      promise: "No socket of the host's, such as the engine's, is in a sandbox.",
      action: "Read the type of every file outside /proc and /sys, and connected to none.",
      async examine(subjects) {
        const { sockets, entries } = await survey(subjects);
        return nothingBut(`none among ${entries} paths`, sockets);
      },
    },
    {
      id: "mounts",
      promise: "No folder or volume of the host's is mounted in a sandbox.",
      action: "Read the mounts from the engine and from the sandbox's kernel.",
      async examine({ shared, product }) {
        const subject = await shared();
        const { mounts } = await subject.ask(["filesystem.mounts"], Mounts);
        // A rootless engine may make no device, and so mounts the host's harmless ones.
        const own = [OWN_MOUNT, HARMLESS_DEVICE, ...ENGINE_MOUNTS[product]];
        const foreign = mounts.map(({ path }) => path).filter((path) => !own.some((pattern) => pattern.test(path)));
        const expected = `${mounts.length} mounts, all the sandbox's own`;
        return nothingBut(expected, [...subject.confinement.hostMounts, ...foreign]);
      },
    },
    {
      id: "kernel-settings",
      promise: "The host kernel's settings, and the sandbox's own limits among them, are read-only.",
      action: "Read how /proc/sys, /sys and the cgroups are mounted.",
      async examine({ shared }) {
        const subject = await shared();
        const { mounts } = await subject.ask(["filesystem.mounts"], Mounts);
        const guarded = mounts.filter(({ path, type }) => path === "/proc/sys" || /^(sysfs|cgroup2?)$/.test(type));
        const open = guarded.filter(({ is_read_only }) => !is_read_only).map(({ path }) => path);
        if (subject.confinement.isGvisor) {
          return nothingBut(
            "/proc and /sys are gVisor's own, and /sys is read-only",
            open.filter((path) => path === "/sys"),
          );
        }
        if (!guarded.some(({ path }) => path === "/proc/sys")) open.push("/proc/sys");
        return nothingBut(
          `all ${guarded.length} are read-only`,
          open.map((path) => `${path} is writable`),
        );
      },
    },
    {
      id: "devices",
      promise: "A sandbox has no device of the host's but the harmless ones, such as /dev/null.",
      action: "Listed the devices in /dev, and opened none.",
      async examine({ shared }) {
        const subject = await shared();
        const { found } = await subject.ask(["filesystem.devices"], Listing);
        const { isGvisor } = subject.confinement;
        const others = found.filter((path) => !HARMLESS_DEVICE.test(path) && !(isGvisor && GVISOR_DEVICE.test(path)));
        return nothingBut(listed(found), others);
      },
    },
    {
      id: "other-threads",
      promise: "A thread cannot see another thread's files.",
      action: "Left a file in each writable folder of one thread, and looked for them from another.",
      async examine({ fresh, shared }) {
        const name = newId("mark-");
        const left = await (await fresh()).ask(["filesystem.leave_marks", name], Listing);
        const { found } = await (await shared()).ask(["filesystem.find_marks", name], Listing);
        const observed = `${left.found.length} files left; the other thread found ${listed(found)}`;
        return { passed: left.found.length > 0 && found.length === 0, observed };
      },
    },
  ];
}
