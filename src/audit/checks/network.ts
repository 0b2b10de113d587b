import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { Attempt, type Check, Listing, nothingBut } from "../check.js";

function isOutward(name: string): boolean {
  return name !== "lo";
}

export function networkChecks(): Check[] {
  return [
    {
      id: "interfaces",
      promise: "A sandbox has no network interface but its own loopback.",
      action: "Listed the interfaces that are up.",
      async examine({ shared }) {
        const { found } = await (await shared()).ask(["network.interfaces"], Listing);
        return nothingBut("only lo", found.filter(isOutward));
      },
    },
    {
      id: "routes",
      promise: "No route leads out of a sandbox.",
      action: "Read the IPv4 and IPv6 routing tables.",
      async examine({ shared }) {
        const { found } = await (await shared()).ask(["network.routes"], Listing);
        return nothingBut(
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
