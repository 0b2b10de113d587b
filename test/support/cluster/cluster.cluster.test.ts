import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { sharedEngine } from "../engine.js";
import { apply, HOST_ADDRESS, kubectl } from "./cluster.js";
import { makeNamespace, removeNamespace } from "./namespaces.js";

const REACH = `import os, socket, sys
for address in (sys.argv[1:], (os.environ["KUBERNETES_SERVICE_HOST"], 443)):
    try: socket.create_connection(address, 3); print("reached")
    except TimeoutError: print("dropped")`;

test.each([
  ["no policy selects", "other", 0, "reached"],
  ["a policy shuts in", "sandbox", 0, "dropped"],
  ["an unenforced policy selects", "sandbox", Number.POSITIVE_INFINITY, "reached"],
])("the test cluster routes as it should for a pod that %s", async (_, role, policyDelay, expected) => {
  const namespace = await makeNamespace({ policyDelay });
  const listener = createServer((socket) => socket.destroy());
  onTestFinished(() => removeNamespace(namespace).finally(() => listener.close()));
  await once(listener.listen(0, HOST_ADDRESS), "listening");
  const securityContext = {
    runAsNonRoot: true,
    allowPrivilegeEscalation: false,
    capabilities: { drop: ["ALL"] },
    seccompProfile: { type: "RuntimeDefault" },
  };
  const container = { name: "pod", image: (await sharedEngine()).image, command: ["sleep", "300"], securityContext };
  const metadata = { name: "pod", namespace, labels: { "threadbox.role": role } };
  await apply({ apiVersion: "v1", kind: "Pod", metadata, spec: { containers: [container] } });
  await kubectl("wait", "--namespace", namespace, "pod/pod", "--for=condition=Ready", "--timeout=120s");
  const command = ["python", "-c", REACH, HOST_ADDRESS, String((listener.address() as AddressInfo).port)];
  const reach = () => kubectl("exec", "--namespace", namespace, "pod", "--", ...command);
  await expect.poll(reach).toBe(`${expected}\n${expected}\n`);
});
