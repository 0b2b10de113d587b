import { expect, test } from "vitest";
import { defaultCpuShares, defaultSharesOnV2 } from "../../src/sandbox/docker/cpu-shares.js";
import { sharedEngine } from "../support/engine.js";

test.each([
  ["runc", "1.1.15+ds1", 2600],
  ["runc", "1.3.1", 2600],
  ["runc", "1.3.2", 1024],
  ["runc", "1.10.0", 1024],
  ["OCI Runtime (crun)", "crun version 1.9.2\ncommit: 35274d3", 2600],
  ["OCI Runtime (crun)", "crun version 1.23\ncommit: 6cee8a2", 1024],
  ["youki", "0.5.0", undefined],
])("on cgroup v2, %s %j has the default weight at %s shares", (Name, Version, shares) => {
  const components = [
    { Name: "Engine", Version: "28.5.2" },
    { Name, Version },
  ];
  expect(defaultSharesOnV2(components)).toBe(shares);
});

test.each([
  ["Podman", "4.9.3", undefined],
  ["Podman", "5.0.3", undefined],
  ["Podman", "5.1.0", 1024],
  ["Podman", "5.10.0", 1024],
  ["Docker", "20.10.24", 1024],
] as const)("%s %s can give a warm sandbox back %s shares", async (product, ServerVersion, shares) => {
  expect(await defaultCpuShares(await sharedEngine(), { product, ServerVersion, CgroupVersion: "1" })).toBe(shares);
});
