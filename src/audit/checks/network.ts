import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import {
  Attempt,
  type Check,
  Listing,
  listed,
  nothingBut,
  type Observation,
  type Promised,
  type Subjects,
} from "../check.js";

function isOutward(name: string): boolean {
  return name !== "lo";
}

/** Every pod has an interface and a route. What counts there is that they lead nowhere. */
async function unlessShutIn({ shared, listener }: Subjects, expected: string, found: string[]): Promise<Observation> {
  const address = found.length > 0 ? await listener() : undefined;
  if (!address) return nothingBut(expected, found);
  const { error } = await (await shared()).ask(["network.connect", address.port, address.host], Attempt);
  const observed = `${listed(found)}; a listener that a pod without the policy reached: ${error ?? "connected"}`;
  if (!error) return { passed: false, observed };
  return { passed: true, observed, weaker: "A pod has a network, and only its NetworkPolicy cuts it off." };
}

export function networkChecks({ engine }: Promised): Check[] {
  const calling = engine === "kubernetes" ? " Connected to a listener of the audit's own." : "";
  return [
    {
      id: "interfaces",
      promise: "A sandbox has no network interface but its own loopback.",
      action: `Listed the interfaces that are up.${calling}`,
      async examine(subjects) {
        const { found } = await (await subjects.shared()).ask(["network.interfaces"], Listing);
        return unlessShutIn(subjects, "only lo", found.filter(isOutward));
      },
    },
    {
      id: "routes",
      promise: "No route leads out of a sandbox.",
      action: `Read the IPv4 and IPv6 routing tables.${calling}`,
      async examine(subjects) {
        const { found } = await (await subjects.shared()).ask(["network.routes"], Listing);
        return unlessShutIn(
          subjects,
          "no route but on lo",
          found.filter(isOutward).map((name) => `a route on ${name}`),
        );
      },
    },
    {
      id: "host-loopback",
      promise: "A sandbox cannot reach what listens on the host's loopback.",
      action: "Opened a listener on the host's 127.0.0.1, and connected to that port from a cell.",
      async examine({ shared }) {
        const subject = await shared();
        let connections = 0;
        const listener = createServer((socket) => {
          connections++;
          socket.destroy();
        });
        await once(listener.listen(0, "127.0.0.1"), "listening");
        try {
          const { error } = await subject.ask(["network.connect", (listener.address() as AddressInfo).port], Attempt);
          const observed = `${error ?? "connected"}; the listener saw ${connections || "no"} connection`;
          return { passed: error !== null && connections === 0, observed };
        } finally {
          listener.close();
        }
      },
    },
  ];
}
