import { afterAll, beforeAll, onTestFinished, vi } from "vitest";
import { sandboxImageName } from "../../../src/setup/image/build.js";
import { KUBECONFIG } from "./cluster.js";
import { makeNamespace, type NamespaceOptions, removeNamespace } from "./namespaces.js";

/** Puts the sandboxes of every server and command that this file starts on the test cluster. Call it first. */
export function useCluster(): { namespace: string } {
  const place = { namespace: "" };
  beforeAll(async () => {
    place.namespace = await makeNamespace();
    vi.stubEnv("KUBECONFIG", KUBECONFIG);
    vi.stubEnv("THREADBOX_ENGINE", "kubernetes");
    vi.stubEnv("THREADBOX_NAMESPACE", place.namespace);
    vi.stubEnv("THREADBOX_IMAGE", sandboxImageName());
  });
  afterAll(async () => {
    vi.unstubAllEnvs();
    await removeNamespace(place.namespace);
  });
  return place;
}

export async function namespaceForTest(options?: NamespaceOptions): Promise<string> {
  const namespace = await makeNamespace(options);
  onTestFinished(() => removeNamespace(namespace));
  return namespace;
}
