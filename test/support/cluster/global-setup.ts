import { endCluster, startCluster } from "./cluster.js";

export default async function setup(): Promise<() => Promise<void>> {
  try {
    await startCluster();
  } catch (error) {
    await endCluster();
    throw error;
  }
  return endCluster;
}
